# The GNU Radio blocks, and their extension.

file(GLOB block_sources CONFIGURE_DEPENDS lib/blocks/*.cc)
if(SKBUILD OR COVERTPCS_IN_PLACE)
    add_library(gnuradio-covertpcs STATIC ${block_sources})
else()
    add_library(gnuradio-covertpcs SHARED ${block_sources})
endif()
target_link_libraries(gnuradio-covertpcs PUBLIC gnuradio::gnuradio-runtime PRIVATE covertpcs_kernels)
target_include_directories(gnuradio-covertpcs PUBLIC include)

# Any pybind11 but GNU Radio's own builds cleanly, then fails at import with "unknown base type".
find_program(GNURADIO_CONFIG_INFO gnuradio-config-info HINTS ${Gnuradio_DIR}/../../../bin REQUIRED)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --pybind OUTPUT_VARIABLE wanted_pybind11)
execute_process(COMMAND ${GNURADIO_CONFIG_INFO} --prefix OUTPUT_VARIABLE gnuradio_prefix
                OUTPUT_STRIP_TRAILING_WHITESPACE)
string(REGEX MATCH "[0-9]+\\.[0-9]+" wanted_pybind11 "${wanted_pybind11}")
find_path(BLOCKS_PYBIND11_DIR pybind11/pybind11.h
          PATHS ${gnuradio_prefix}/include /usr/include /usr/local/include NO_DEFAULT_PATH)
if(BLOCKS_PYBIND11_DIR)
    pybind11_version(blocks_pybind11 ${BLOCKS_PYBIND11_DIR})
endif()
if(NOT blocks_pybind11 VERSION_EQUAL wanted_pybind11)
    message(FATAL_ERROR "The blocks need pybind11 ${wanted_pybind11}, which GNU Radio was built with. "
            "Install it (Debian: pybind11-dev), or point -DBLOCKS_PYBIND11_DIR at its headers.")
endif()

add_extension(blocks _blocks gnuradio/covertpcs ${BLOCKS_PYBIND11_DIR})
target_link_libraries(_blocks PRIVATE gnuradio-covertpcs)

set(package_dir ${COVERTPCS_PYTHON_DIR}/gnuradio/covertpcs)
install(DIRECTORY python/gnuradio/covertpcs/ DESTINATION ${package_dir}
        FILES_MATCHING PATTERN "*.py" PATTERN "__pycache__" EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${package_dir}/grc)
