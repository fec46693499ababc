!> Describing bases
!>
!> These functions give a `type(shen_basis_spec)`, a plain value with the components of the
!> [C struct](reference-c.md#shen_basis_spec). It is checked when a basis or a space is made from
!> it. `n` is the number of stored modes, `points` a larger grid, and `retained` a smaller number of
!> modes in use.
module shen_specs
  use, intrinsic :: iso_c_binding, only: c_double, c_sizeof
  use shen_abi, only: shen_basis_spec, shen_condition
  use shen_constants, only: shen_family_chebyshev, shen_family_cosine, shen_family_fourier, &
      shen_family_fourier_centred, shen_family_fourier_real, shen_family_legendre, &
      shen_family_sine, shen_family_untransformed
  use shen_values, only: c_flag, i32, value_or
  implicit none
  private
  public :: shen_fourier, shen_fourier_real, shen_fourier_centred, shen_cosine, shen_sine
  public :: shen_real_to_real, shen_chebyshev, shen_legendre, shen_untransformed

contains

  !> shen_fourier: `exp(ikx)` for complex values, in FFT order, by default on `[0, 2 pi]`.
  pure recursive function shen_fourier(n, domain, points, retained, scaling, nyquist) result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_fourier, n, domain, points, retained, scaling, nyquist)
  end function shen_fourier

  !> shen_fourier_real: `exp(ikx)` for real values, with the modes from 0 to `n/2`.
  pure recursive function shen_fourier_real(n, domain, points, retained, scaling, nyquist) &
      result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_fourier_real, n, domain, points, retained, scaling, nyquist)
  end function shen_fourier_real

  !> shen_fourier_centred: As `shen_fourier`, with the modes in rising order from `-n/2`.
  pure recursive function shen_fourier_centred(n, domain, points, retained, scaling, nyquist) &
      result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_fourier_centred, n, domain, points, retained, scaling, nyquist)
  end function shen_fourier_centred

  !> shen_cosine: Cosines, by default on `[0, pi]`. Slot `k + 1` has `k` half waves. The points are
  !> the centres of equal cells, or with `shen_quadrature_lobatto` their nodes.
  pure recursive function shen_cosine(n, domain, points, retained, scaling, nyquist, quadrature) &
      result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist, quadrature
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_cosine, n, domain, points, retained, scaling, nyquist)
    spec%quadrature = value_or(quadrature, 0)
  end function shen_cosine

  !> shen_sine: Sines, with the points and the slots of `shen_cosine`. The first slot is not in use.
  pure recursive function shen_sine(n, domain, points, retained, scaling, quadrature) &
      result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, quadrature
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_sine, n, domain, points, retained, scaling)
    spec%quadrature = value_or(quadrature, 0)
  end function shen_sine

  !> shen_real_to_real: Cosines or sines, stored as one of FFTW's kinds has them. `family` is
  !> `shen_family_redft10` or one of its seven like.
  pure recursive function shen_real_to_real(family, n, domain, points, retained, scaling, nyquist) &
      result(spec)
    integer, intent(in) :: family, n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist
    type(shen_basis_spec) :: spec
    spec = new_spec(family, n, domain, points, retained, scaling, nyquist)
  end function shen_real_to_real

  !> shen_chebyshev: Chebyshev polynomials, by default on `[-1, 1]`. Give the usual conditions as
  !> `boundary`, or up to four of any kind as `conditions`: `shen_condition(wall, weights)` has the
  !> four factors of `u, u', u'', u'''`. With `wall_values`, one for each condition, the last slots
  !> of a spectral line hold its wall values. `doubled_zeroth` makes a plain series
  !> `a0/2 + a1 T1 + ...`.
  pure recursive function shen_chebyshev(n, boundary, quadrature, domain, wall_values, conditions, &
      points, retained, doubled_zeroth) result(spec)
    integer, intent(in) :: n
    integer, intent(in), optional :: boundary, quadrature, points, retained
    real(c_double), intent(in), optional :: domain(2), wall_values(:)
    type(shen_condition), intent(in), optional :: conditions(:)
    logical, intent(in), optional :: doubled_zeroth
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_chebyshev, n, domain, points, retained)
    call set_walls(spec, boundary, quadrature, wall_values, conditions)
    spec%doubled_zeroth = c_flag(doubled_zeroth)
  end function shen_chebyshev

  !> shen_legendre: Legendre polynomials, with the options of `shen_chebyshev`.
  pure recursive function shen_legendre(n, boundary, quadrature, domain, wall_values, conditions, &
      points, retained) result(spec)
    integer, intent(in) :: n
    integer, intent(in), optional :: boundary, quadrature, points, retained
    real(c_double), intent(in), optional :: domain(2), wall_values(:)
    type(shen_condition), intent(in), optional :: conditions(:)
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_legendre, n, domain, points, retained)
    call set_walls(spec, boundary, quadrature, wall_values, conditions)
  end function shen_legendre

  !> shen_untransformed: An axis whose values pass through transforms as they are.
  pure recursive function shen_untransformed(n, domain) result(spec)
    integer, intent(in) :: n
    real(c_double), intent(in), optional :: domain(2)
    type(shen_basis_spec) :: spec
    spec = new_spec(shen_family_untransformed, n, domain)
  end function shen_untransformed

  pure recursive function new_spec(family, n, domain, points, retained, scaling, nyquist) &
      result(spec)
    integer, intent(in) :: family, n
    real(c_double), intent(in), optional :: domain(2)
    integer, intent(in), optional :: points, retained, scaling, nyquist
    type(shen_basis_spec) :: spec
    spec = shen_basis_spec(n=n, family=i32(family), has_domain=c_flag(present(domain)), &
        points=value_or(points, 0), retained=value_or(retained, 0), &
        scaling=value_or(scaling, 0), nyquist=value_or(nyquist, 0))
    spec%struct_size = c_sizeof(spec)
    if (present(domain)) spec%domain = domain
  end function new_spec

  ! A list that is too long keeps its count, which the library then refuses.
  pure recursive subroutine set_walls(spec, boundary, quadrature, wall_values, conditions)
    type(shen_basis_spec), intent(inout) :: spec
    integer, intent(in), optional :: boundary, quadrature
    real(c_double), intent(in), optional :: wall_values(:)
    type(shen_condition), intent(in), optional :: conditions(:)
    spec%boundary = value_or(boundary, 0)
    spec%quadrature = value_or(quadrature, 0)
    if (present(wall_values)) then
      spec%wall_value_count = i32(size(wall_values))
      if (size(wall_values) <= 4) spec%wall_values(:size(wall_values)) = wall_values
    end if
    if (present(conditions)) then
      spec%condition_count = i32(size(conditions))
      if (size(conditions) <= 4) spec%conditions(:size(conditions)) = conditions
    end if
  end subroutine set_walls
end module shen_specs
