! The body of the Fortran programs here, valid in fixed and free form.
! The mean of 3 + cos x is 3.
      type(shen_space) :: space
      type(shen_basis_spec) :: axes(2)
      double precision, allocatable :: u(:, :)
      complex(kind(1d0)), allocatable :: u_hat(:, :)
      integer :: status

      call mpi_init(status)
      axes(1) = shen_fourier_real(8)
      axes(2) = shen_chebyshev(6)
      call space%create(mpi_comm_world, axes)
      call space%allocate(shen_physical, u)
      call space%allocate(shen_spectral, u_hat)
      if (size(u, 2) /= 3) error stop "the space is not distributed"
      u = 3 + spread(cos(space%points(1)), 2, size(u, 2))
      call space%forward(u, u_hat)
      if (all(space%block_start(shen_spectral) == 1)) then
        if (.not. abs(u_hat(1, 1) - 3) < 1d-14) error stop "wrong mean"
      end if
      call space%destroy()
      call mpi_finalize(status)
