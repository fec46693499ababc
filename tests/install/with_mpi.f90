program with_mpi
  use mpi
  use shen
  implicit none (type, external)
  include "transform.inc"
end program with_mpi
