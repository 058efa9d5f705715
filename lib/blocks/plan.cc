#include <gnuradio/covertpcs/api.h>
