// The header must compile, and its functions link, as C++.
#define OMPI_SKIP_MPICXX
#define MPICH_SKIP_MPICXX
#include "from_c.c"
