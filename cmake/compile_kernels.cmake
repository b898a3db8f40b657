# Run the installed `respalloc compile`. Call this last: it needs all else to be installed.
# A failure is only a warning, since the messages and the watchdog work without the kernels.
function(compile_kernels)
  ament_get_python_install_dir(site_packages)
  string(CONFIGURE [[
    # Under DESTDIR the files are only staged, and compiled code is tied to their place.
    if("$ENV{DESTDIR}" STREQUAL "")
      execute_process(
        COMMAND "${CMAKE_COMMAND}" -E env
          "PYTHONPATH=${CMAKE_INSTALL_PREFIX}/@site_packages@:$ENV{PYTHONPATH}"
          "${CMAKE_INSTALL_PREFIX}/bin/respalloc" compile
        RESULT_VARIABLE status)
      if(NOT status EQUAL 0)
        message(WARNING "respalloc cannot run as it was built. See docs/install.md, under colcon.")
      endif()
    endif()
  ]] code @ONLY)
  install(CODE "${code}")
endfunction()
