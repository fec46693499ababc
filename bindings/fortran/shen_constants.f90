! Written by bindings/generate from src/capi. Do not edit. shen.h has the comments.
module shen_constants
  implicit none
  private

  ! shen_status
  integer, parameter, public :: shen_ok = 0
  integer, parameter, public :: shen_error_argument = 1
  integer, parameter, public :: shen_error_array = 2
  integer, parameter, public :: shen_error_handle = 3
  integer, parameter, public :: shen_error_form = 4
  integer, parameter, public :: shen_error_singular = 5
  integer, parameter, public :: shen_error_unsupported = 6
  integer, parameter, public :: shen_error_memory = 7
  integer, parameter, public :: shen_error_busy = 8
  integer, parameter, public :: shen_error_mpi = 9
  integer, parameter, public :: shen_error_file = 10
  integer, parameter, public :: shen_error_callback = 11
  integer, parameter, public :: shen_error_internal = 12
  integer, parameter, public :: shen_error_not_finite = 13
  integer, parameter, public :: shen_error_not_converged = 14

  integer, parameter, public :: shen_max_rank = 8

  integer, parameter, public :: shen_rank_of_list = 1001

  ! shen_element
  integer, parameter, public :: shen_f32 = 1
  integer, parameter, public :: shen_f64 = 2
  integer, parameter, public :: shen_complex_f32 = 3
  integer, parameter, public :: shen_complex_f64 = 4

  ! shen_layout
  integer, parameter, public :: shen_row_major = 11
  integer, parameter, public :: shen_column_major = 12

  ! shen_side
  integer, parameter, public :: shen_physical = 21
  integer, parameter, public :: shen_spectral = 22

  ! shen_family
  integer, parameter, public :: shen_family_fourier = 31
  integer, parameter, public :: shen_family_fourier_real = 32
  integer, parameter, public :: shen_family_chebyshev = 33
  integer, parameter, public :: shen_family_legendre = 34
  integer, parameter, public :: shen_family_untransformed = 35
  integer, parameter, public :: shen_family_fourier_centred = 36
  integer, parameter, public :: shen_family_cosine = 37
  integer, parameter, public :: shen_family_sine = 38
  integer, parameter, public :: shen_family_redft00 = 201
  integer, parameter, public :: shen_family_redft10 = 202
  integer, parameter, public :: shen_family_redft01 = 203
  integer, parameter, public :: shen_family_redft11 = 204
  integer, parameter, public :: shen_family_rodft00 = 205
  integer, parameter, public :: shen_family_rodft10 = 206
  integer, parameter, public :: shen_family_rodft01 = 207
  integer, parameter, public :: shen_family_rodft11 = 208

  ! shen_quadrature
  integer, parameter, public :: shen_quadrature_gauss = 0
  integer, parameter, public :: shen_quadrature_lobatto = 41

  ! shen_boundary
  integer, parameter, public :: shen_boundary_none = 0
  integer, parameter, public :: shen_boundary_dirichlet = 51
  integer, parameter, public :: shen_boundary_neumann = 52
  integer, parameter, public :: shen_boundary_clamped = 53

  ! shen_wall
  integer, parameter, public :: shen_wall_lower = 61
  integer, parameter, public :: shen_wall_upper = 62

  ! shen_scaling
  integer, parameter, public :: shen_scaling_forward = 0
  integer, parameter, public :: shen_scaling_backward = 71
  integer, parameter, public :: shen_scaling_symmetric = 72
  integer, parameter, public :: shen_scaling_none = 73

  ! shen_nyquist
  integer, parameter, public :: shen_nyquist_keep = 0
  integer, parameter, public :: shen_nyquist_zero = 81
  integer, parameter, public :: shen_nyquist_omit = 82

  ! shen_right_side
  integer, parameter, public :: shen_right_side_galerkin = 0
  integer, parameter, public :: shen_right_side_plain = 121
  integer, parameter, public :: shen_right_side_plain_doubled_zeroth = 122

  ! shen_exchange
  integer, parameter, public :: shen_exchange_together = 0
  integer, parameter, public :: shen_exchange_pairwise = 101

  ! shen_padding_rule
  integer, parameter, public :: shen_padding_none = 0
  integer, parameter, public :: shen_padding_points = 91
  integer, parameter, public :: shen_padding_factor = 92
  integer, parameter, public :: shen_padding_dealiased = 93
  integer, parameter, public :: shen_padding_two_thirds = 94

  integer, parameter, public :: shen_name_size = 32

  ! shen_projection
  integer, parameter, public :: shen_projection_forward = 111
  integer, parameter, public :: shen_projection_inner = 112

  ! shen_eigen_order
  integer, parameter, public :: shen_eigen_order_smallest_magnitude = 0
  integer, parameter, public :: shen_eigen_order_largest_real = 141
  integer, parameter, public :: shen_eigen_order_largest_imaginary = 142
  integer, parameter, public :: shen_eigen_order_nearest_shift = 143

  ! shen_scheme
  integer, parameter, public :: shen_scheme_rk4 = 131
  integer, parameter, public :: shen_scheme_low_storage_imex = 132
  integer, parameter, public :: shen_scheme_imex3 = 133
  integer, parameter, public :: shen_scheme_etdrk4 = 134
  integer, parameter, public :: shen_scheme_imex2 = 135

  ! shen_method
  integer, parameter, public :: shen_method_diagonal = 171
  integer, parameter, public :: shen_method_banded = 172
  integer, parameter, public :: shen_method_dense = 173
  integer, parameter, public :: shen_method_separable = 174
  integer, parameter, public :: shen_method_pressure_iteration = 175
  integer, parameter, public :: shen_method_iteration = 176
end module shen_constants
