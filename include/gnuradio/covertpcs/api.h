#pragma once

#include <gnuradio/attributes.h>

#define COVERTPCS_API __GR_ATTR_EXPORT
