! Without `stat`, a failure prints its message and stops the program.
program stops
  use shen, only: shen_basis, shen_fourier
  implicit none (type, external)
  type(shen_basis) :: basis
  call basis%create(shen_fourier(0))
  print "(a)", "went on"
end program stops
