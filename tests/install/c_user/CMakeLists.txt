# A user's project. It fetches nmfvar if NMFVAR_URL is set, and otherwise finds it installed.

cmake_minimum_required(VERSION 3.18)
project(user LANGUAGES C)

if(NMFVAR_URL)
  include(FetchContent)
  FetchContent_Declare(nmfvar GIT_REPOSITORY "${NMFVAR_URL}" GIT_TAG snapshot)
  FetchContent_MakeAvailable(nmfvar)
else()
  find_package(nmfvar ${WANTED} REQUIRED)
endif()

add_executable(with_static minimal.c)
target_link_libraries(with_static PRIVATE nmfvar::nmfvar)

if(TARGET nmfvar::shared)
  add_executable(with_shared minimal.c)
  target_link_libraries(with_shared PRIVATE nmfvar::shared)
endif()
