# What `make install` adds to the extensions. A wheel gets these from pyproject.toml instead.

configure_file(cmake/covertpcs.in covertpcs @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/covertpcs TYPE BIN)
install(DIRECTORY python/covertpcs DESTINATION ${COVERTPCS_PYTHON_DIR}
        PATTERN "__pycache__" EXCLUDE PATTERN "*.so" EXCLUDE)

if(WITH_GNURADIO)
    install(TARGETS gnuradio-covertpcs)
    install(DIRECTORY include/ TYPE INCLUDE)
    install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/covertpcs)
    set_target_properties(_blocks PROPERTIES INSTALL_RPATH ${CMAKE_INSTALL_FULL_LIBDIR})
endif()
