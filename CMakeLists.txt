cmake_minimum_required(VERSION 3.20...4.0)
project(pws LANGUAGES CXX)

option(PWS_PYTHON "Build the Python extension even outside pip" OFF)
option(PWS_OPENMP "Use OpenMP where the compiler has it" ON)
option(PWS_TESTS "Build the C++ tests" OFF)
option(PWS_BENCH "Build the C++ benchmarks (needs Google Benchmark installed)" OFF)
option(PWS_WERROR "Treat compiler warnings as errors" OFF)
option(PWS_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${PWS_WERROR})
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

if(MSVC)
  add_compile_options(/W3 /utf-8)
else()
  # No -ffast-math: it would make the host process flush subnormals. No fused multiply-add: without
  # it every instruction set rounds alike.
  add_compile_options(-Wall -Wextra -Wshadow -fno-math-errno -ffp-contract=off)
endif()
if(PWS_SANITIZE)
  add_compile_options(-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                      -O1 -g1)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS cpp/pws/*.cpp)
add_library(pws STATIC ${core_sources})
target_include_directories(pws PUBLIC cpp)

# GCC would copy the kernel's vectors in halves, and a whole load after that stalls.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-mmove-max=256 PWS_HAS_MOVE_MAX)
if(PWS_HAS_MOVE_MAX)
  set_source_files_properties(cpp/pws/builds/avx2.cpp PROPERTIES COMPILE_OPTIONS
                              "-mmove-max=256;-mstore-max=256")
  set_source_files_properties(cpp/pws/builds/avx512.cpp PROPERTIES COMPILE_OPTIONS
                              "-mmove-max=512;-mstore-max=512")
endif()

find_package(Threads REQUIRED)
target_link_libraries(pws PUBLIC Threads::Threads)
if(PWS_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(pws PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()

if(SKBUILD OR PWS_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB_RECURSE binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE pws)
  # The bindings do no arithmetic, and compile much faster this way.
  target_compile_options(_core PRIVATE $<$<NOT:$<CXX_COMPILER_ID:MSVC>>:-O1>)
  # Each file would instantiate the same pybind11 templates again, which is half of a build.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS _core DESTINATION pws)
endif()

if(PWS_TESTS)
  enable_testing()
  file(GLOB test_sources CONFIGURE_DEPENDS cpp/tests/*_test.cpp)
  add_executable(pws_tests cpp/tests/main.cpp ${test_sources})
  target_link_libraries(pws_tests PRIVATE pws)
  foreach(source ${test_sources})
    get_filename_component(name ${source} NAME_WE)
    add_test(NAME ${name} COMMAND pws_tests ${name})
  endforeach()
endif()

if(PWS_BENCH)
  find_package(benchmark REQUIRED)
  file(GLOB bench_sources CONFIGURE_DEPENDS bench/cpp/*.cpp)
  add_executable(pws_bench ${bench_sources})
  target_link_libraries(pws_bench PRIVATE pws benchmark::benchmark_main)
endif()
