cmake_minimum_required(VERSION 3.20)
project(respalloc)

option(RESPALLOC_WHEEL "Build for setup.py, which installs the Python packages itself" OFF)
option(RESPALLOC_COMPILE "Compile the kernels while installing" ON)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

include(cmake/compile_kernels.cmake)
include(cmake/drop_missing_includes.cmake)
include(cmake/install_script.cmake)

# Messages, imported as respalloc.msg.
drop_missing_includes(builtin_interfaces std_msgs)
file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES builtin_interfaces std_msgs)
ament_export_dependencies(rosidl_default_runtime)

# Python packages and the command.
if(RESPALLOC_WHEEL)
  # A wheel cannot know where it will be installed: go from lib/respalloc/ to bin/.
  set(interpreter "\${0%/*}/../../bin/python3")
  ament_get_python_install_dir(site_packages)
  install(FILES resource/respalloc_ament_prefix.pth DESTINATION "${site_packages}")
else()
  set(interpreter "${Python3_EXECUTABLE}")
  ament_python_install_package(respalloc_core)
  ament_python_install_package(respalloc_ros)
  ament_python_install_package(respalloc_cli)
  install_script(bin/respalloc "${interpreter}" respalloc_cli.main "sys.argv[1:]")
  # For the launch files, which run under the system's Python.
  ament_index_register_resource(python_interpreter CONTENT "${interpreter}")
endif()

# Nodes, for `ros2 run` and `ros2 launch`.
foreach(node coordinator filter plant recorder viewer watchdog)
  install_script(lib/${PROJECT_NAME}/${node} "${interpreter}"
    respalloc_ros.__main__ "[\"${node}\", *sys.argv[1:]]")
endforeach()

foreach(folder config launch)
  if(EXISTS "${PROJECT_SOURCE_DIR}/${folder}")
    install(DIRECTORY ${folder} DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)
  endif()
endforeach()

ament_package()

if(RESPALLOC_COMPILE AND NOT RESPALLOC_WHEEL AND NOT CMAKE_CROSSCOMPILING)
  compile_kernels()
endif()
