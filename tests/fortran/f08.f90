! The calls that take a communicator take that of mpi_f08.
program f08
  use mpi_f08, only: MPI_Comm, MPI_Comm_rank, MPI_Comm_split, MPI_COMM_WORLD, MPI_Finalize, MPI_Init
  use shen, only: shen_fourier, shen_physical, shen_space, shen_transpose
  use support, only: check, dp
  implicit none (type, external)
  type(MPI_Comm) :: half
  type(shen_space) :: w
  type(shen_transpose) :: swap
  real(dp) :: received(1)
  integer :: rank

  ! Of three ranks, the first two share their work.
  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_split(MPI_COMM_WORLD, rank / 2, 0, half)
  call w%create(half, [shen_fourier(4), shen_fourier(4)])
  call check(product(w%block_count(shen_physical)) == merge(8, 16, rank < 2), "blocks")
  if (rank < 2) then
    call swap%create(half, [2], [1 + rank], [1], [2 - rank], [1])
    call swap%forward([real(rank, dp)], received)
    call check(received(1) == 1 - rank, "transpose")
  end if
  call MPI_Finalize()
end program f08
