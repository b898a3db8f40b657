# Install an executable at `path`, below the prefix, that calls `module.main(arguments)` under
# `interpreter`. `interpreter` is a shell word and `arguments` a Python expression.
function(install_script path interpreter module arguments)
  set(script "${PROJECT_BINARY_DIR}/scripts/${path}")
  configure_file("${CMAKE_CURRENT_FUNCTION_LIST_DIR}/script.in" "${script}" @ONLY
    FILE_PERMISSIONS
      OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  get_filename_component(folder "${path}" DIRECTORY)
  install(PROGRAMS "${script}" DESTINATION "${folder}")
endfunction()
