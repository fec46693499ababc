// A struct with its size and the given fields set, and zero in the others, for example
// `&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = 64)`. C++ has no compound
// literals: there, start from `shen_basis_spec spec{}` and set `struct_size`.
#define SHEN_INIT(type, ...) ((type){.struct_size = sizeof(type), __VA_ARGS__})

#ifdef MPI_VERSION
// The Fortran handle of `comm`. Unlike MPI_Comm_c2f, it does not abort when MPI is not running.
static inline int32_t shen_comm_to_fint(MPI_Comm comm) {
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started && !finished ? (int32_t)MPI_Comm_c2f(comm) : -1;
}

// As `shen_space_create_fint`, on a C communicator. Collective.
static inline shen_status shen_space_create(MPI_Comm comm, int32_t rank, shen_basis *const bases[],
                                            const shen_space_options *options,
                                            shen_space **created) {
  return shen_space_create_fint(shen_comm_to_fint(comm), rank, bases, options, created);
}

// As `shen_transpose_create_fint`, on a C communicator. Collective.
static inline shen_status shen_transpose_create(MPI_Comm comm, int32_t rank, const int64_t shape[],
                                                const int64_t from_start[],
                                                const int64_t from_count[],
                                                const int64_t to_start[], const int64_t to_count[],
                                                shen_transpose **created) {
  return shen_transpose_create_fint(shen_comm_to_fint(comm), rank, shape, from_start, from_count,
                                    to_start, to_count, created);
}
#endif
