program with_mpi_f08
  use mpi_f08
  use shen
  implicit none (type, external)
  include "transform.inc"
end program with_mpi_f08
