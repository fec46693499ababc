!> The flags of the programs that solve a manufactured problem between two walls.
module wall_flags
  use flags, only: define_flag, flag_choice, flag_sizes, read_command_line
  use shen, only: shen_basis_spec, shen_chebyshev, shen_legendre, shen_quadrature_gauss, &
                  shen_quadrature_lobatto
  implicit none
  private
  public :: read_wall_flags, wall_basis

contains

  subroutine read_wall_flags(summary, n)
    character(*), intent(in) :: summary
    integer, intent(out) :: n(3)
    call define_flag("n", "32,33,34", "sizes, wall axis first")
    call define_flag("family", "chebyshev", "chebyshev or legendre")
    call define_flag("quadrature", "gauss", "gauss or lobatto")
    call read_command_line(summary)
    n = flag_sizes("n")
  end subroutine read_wall_flags

  !> shen_chebyshev or shen_legendre, on the points that the flags ask for.
  type(shen_basis_spec) function wall_basis(n, boundary, retained)
    integer, intent(in) :: n, boundary
    integer, intent(in), optional :: retained
    integer :: quadrature
    quadrature = merge(shen_quadrature_gauss, shen_quadrature_lobatto, &
                       flag_choice("quadrature", "gauss|lobatto") == "gauss")
    if (flag_choice("family", "chebyshev|legendre") == "chebyshev") then
      wall_basis = shen_chebyshev(n, boundary, quadrature, retained=retained)
    else
      wall_basis = shen_legendre(n, boundary, quadrature, retained=retained)
    end if
  end function wall_basis

end module wall_flags
