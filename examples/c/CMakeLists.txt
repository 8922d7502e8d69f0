cmake_minimum_required(VERSION 3.16)
project(damper C)

find_package(zoprox REQUIRED)
add_executable(damper damper.c)
target_link_libraries(damper PRIVATE zoprox::zoprox m)
