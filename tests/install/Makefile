# A code built with Make. CC and FC are MPI's compiler wrappers.

RPATH = -Wl,-rpath,$(shell pkg-config --variable=libdir shen)

from_c: from_c.c
	$(CC) $(shell pkg-config --cflags shen) $< -o $@ $(shell pkg-config --libs shen) $(RPATH)

from_c_static: from_c.c
	$(CC) $(shell pkg-config --cflags shen) $< -o $@ \
	  $(subst -lshen,-l:libshen.a,$(shell pkg-config --static --libs shen))

with_mpi_f08: with_mpi_f08.f90
	$(FC) $(shell pkg-config --cflags shen-fortran) $< -o $@ \
	  $(shell pkg-config --libs shen-fortran) $(RPATH)

# The Fortran layer from its installed sources, as for a compiler other than the library's.
SOURCES = $(shell pkg-config --variable=prefix shen)/share/shen/fortran
from_sources: with_mpi_f08.f90
	$(CC) $(shell pkg-config --cflags shen) -c $(SOURCES)/*.c
	$(FC) -c $(addprefix $(SOURCES)/,$(shell cat $(SOURCES)/order.txt))
	$(FC) $< *.o -o $@ $(shell pkg-config --libs shen) $(RPATH)
