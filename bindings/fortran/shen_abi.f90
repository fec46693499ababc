! Written by bindings/generate from src/capi. Do not edit. shen.h has the comments.
module shen_abi
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_funptr, c_int32_t, c_int64_t, &
      c_null_ptr, c_ptr
  implicit none
  private

  public :: shen_error_message
  public :: shen_refuse_next_call
  public :: shen_version
  public :: shen_simd_level
  public :: shen_array_dense
  public :: shen_array_stack
  public :: shen_array_list
  public :: shen_array_slice
  public :: shen_array_select
  public :: shen_array_permute
  public :: shen_array_split
  public :: shen_array_pair
  public :: shen_basis_create
  public :: shen_basis_destroy
  public :: shen_basis_describe
  public :: shen_basis_size
  public :: shen_basis_dimension
  public :: shen_basis_points
  public :: shen_basis_weights
  public :: shen_basis_wavenumbers
  public :: shen_basis_forward
  public :: shen_basis_inner
  public :: shen_basis_backward
  public :: shen_basis_to_plain
  public :: shen_basis_from_plain
  public :: shen_basis_differentiate
  public :: shen_line_solver_create_helmholtz
  public :: shen_line_solver_create_biharmonic
  public :: shen_line_solver_create
  public :: shen_line_solver_create_banded
  public :: shen_line_solver_destroy
  public :: shen_line_solver_solve
  public :: shen_line_solver_solve_in
  public :: shen_matrix_create_galerkin
  public :: shen_matrix_create_diagonals
  public :: shen_matrix_create_cyclic
  public :: shen_matrix_create_scaled
  public :: shen_matrix_create_sum
  public :: shen_matrix_destroy
  public :: shen_matrix_shape
  public :: shen_matrix_is_complex
  public :: shen_matrix_nonzeros
  public :: shen_matrix_offsets
  public :: shen_matrix_diagonal
  public :: shen_matrix_to_dense
  public :: shen_matrix_to_csr
  public :: shen_matrix_multiply
  public :: shen_matrix_solve
  public :: shen_space_create_fint
  public :: shen_space_create_serial
  public :: shen_space_create_derived
  public :: shen_space_create_padded
  public :: shen_space_create_vector
  public :: shen_space_create_mixed
  public :: shen_space_create_component
  public :: shen_basis_create_axis
  public :: shen_space_destroy
  public :: shen_space_view
  public :: shen_space_bytes
  public :: shen_space_element
  public :: shen_space_rank
  public :: shen_space_components
  public :: shen_space_parts
  public :: shen_space_name
  public :: shen_space_shape
  public :: shen_space_block
  public :: shen_space_order
  public :: shen_space_grid
  public :: shen_space_exchange
  public :: shen_space_threads
  public :: shen_space_points
  public :: shen_space_weights
  public :: shen_space_wavenumbers
  public :: shen_space_forward
  public :: shen_space_inner
  public :: shen_space_backward
  public :: shen_space_to_plain
  public :: shen_space_from_plain
  public :: shen_space_forward_walls
  public :: shen_space_set_walls
  public :: shen_space_enforce_symmetry
  public :: shen_space_product
  public :: shen_points_coordinates
  public :: shen_points_indices
  public :: shen_space_evaluate
  public :: shen_space_integrate
  public :: shen_space_norm
  public :: shen_space_plane_average
  public :: shen_matrix_create
  public :: shen_operator_create
  public :: shen_operator_apply
  public :: shen_operator_set_parameter
  public :: shen_operator_set_profile
  public :: shen_operator_destroy
  public :: shen_solver_create
  public :: shen_solver_create_helmholtz
  public :: shen_solver_create_biharmonic
  public :: shen_solver_solve
  public :: shen_solver_set_parameter
  public :: shen_solver_set_profile
  public :: shen_solver_destroy
  public :: shen_projector_create
  public :: shen_projector_apply
  public :: shen_projector_set_parameter
  public :: shen_projector_set_profile
  public :: shen_projector_destroy
  public :: shen_eigenproblem_create
  public :: shen_eigenproblem_size
  public :: shen_eigenproblem_solve
  public :: shen_eigenproblem_solve_with
  public :: shen_eigenproblem_set_parameter
  public :: shen_eigenproblem_set_profile
  public :: shen_eigenproblem_destroy
  public :: shen_nonlinearity_create
  public :: shen_nonlinearity_apply
  public :: shen_nonlinearity_set_parameter
  public :: shen_nonlinearity_set_parameter_by_mode
  public :: shen_nonlinearity_set_profile
  public :: shen_nonlinearity_destroy
  public :: shen_integrator_create
  public :: shen_integrator_step
  public :: shen_integrator_step_linear
  public :: shen_integrator_step_with
  public :: shen_integrator_step_fused
  public :: shen_integrator_solve_multipliers
  public :: shen_integrator_set_parameter
  public :: shen_integrator_set_profile
  public :: shen_integrator_destroy
  public :: shen_solver_info
  public :: shen_solver_set_tolerance
  public :: shen_integrator_solver_info
  public :: shen_integrator_set_tolerance
  public :: shen_problem_solver_info
  public :: shen_problem_set_tolerance
  public :: shen_problem_create
  public :: shen_problem_space
  public :: shen_problem_is_steady
  public :: shen_problem_start
  public :: shen_problem_set_parameter
  public :: shen_problem_set_array
  public :: shen_problem_advance
  public :: shen_problem_solve
  public :: shen_problem_evaluate
  public :: shen_problem_measure
  public :: shen_problem_add_profile
  public :: shen_problem_linearise
  public :: shen_problem_destroy
  public :: shen_space_write
  public :: shen_space_read
  public :: shen_file_info_create
  public :: shen_file_info_destroy
  public :: shen_file_info_shape
  public :: shen_file_info_element
  public :: shen_file_info_attribute
  public :: shen_space_work_size
  public :: shen_space_product_work_size
  public :: shen_space_work_allocated
  public :: shen_space_reserve_work
  public :: shen_space_set_work
  public :: shen_space_set_agreement
  public :: shen_space_timings
  public :: shen_space_reset_timings
  public :: shen_transpose_create_fint
  public :: shen_transpose_destroy
  public :: shen_transpose_forward
  public :: shen_transpose_backward

  type, bind(C), public :: shen_array
    integer(c_int64_t) :: struct_size = 0
    type(c_ptr) :: data = c_null_ptr
    type(c_ptr) :: imaginary = c_null_ptr
    integer(c_int32_t) :: element = 0
    integer(c_int32_t) :: rank = 0
    integer(c_int64_t) :: shape(8) = 0
    integer(c_int64_t) :: strides(8) = 0
  end type shen_array

  type, bind(C), public :: shen_condition
    integer(c_int32_t) :: wall = 0
    real(c_double) :: weights(4) = 0
  end type shen_condition

  type, bind(C), public :: shen_basis_spec
    integer(c_int64_t) :: struct_size = 0
    integer(c_int64_t) :: n = 0
    integer(c_int32_t) :: family = 0
    integer(c_int32_t) :: boundary = 0
    integer(c_int32_t) :: quadrature = 0
    integer(c_int32_t) :: has_domain = 0
    real(c_double) :: domain(2) = 0
    integer(c_int32_t) :: condition_count = 0
    integer(c_int32_t) :: wall_value_count = 0
    type(shen_condition) :: conditions(4) = shen_condition()
    real(c_double) :: wall_values(4) = 0
    integer(c_int64_t) :: points = 0
    integer(c_int64_t) :: retained = 0
    integer(c_int32_t) :: scaling = 0
    integer(c_int32_t) :: nyquist = 0
    integer(c_int32_t) :: doubled_zeroth = 0
    integer(c_int32_t) :: reserved = 0
  end type shen_basis_spec

  type, bind(C), public :: shen_diagonal
    integer(c_int64_t) :: offset = 0
    integer(c_int64_t) :: count = 0
    type(c_ptr) :: values = c_null_ptr
  end type shen_diagonal

  type, bind(C), public :: shen_space_options
    integer(c_int64_t) :: struct_size = 0
    type(c_ptr) :: names = c_null_ptr
    type(c_ptr) :: order = c_null_ptr
    type(c_ptr) :: grid = c_null_ptr
    integer(c_int32_t) :: grid_rank = 0
    integer(c_int32_t) :: threads = 0
    type(c_ptr) :: physical_start = c_null_ptr
    type(c_ptr) :: physical_count = c_null_ptr
    type(c_ptr) :: spectral_start = c_null_ptr
    type(c_ptr) :: spectral_count = c_null_ptr
    integer(c_int32_t) :: exchange = 0
    integer(c_int32_t) :: tune = 0
  end type shen_space_options

  type, bind(C), public :: shen_padding
    integer(c_int32_t) :: rule = 0
    real(c_double) :: value = 0
  end type shen_padding

  type, bind(C), public :: shen_points
    integer(c_int64_t) :: struct_size = 0
    integer(c_int64_t) :: count = 0
    integer(c_int64_t) :: stride = 0
    type(c_ptr) :: input = c_null_ptr
    type(c_ptr) :: output = c_null_ptr
    integer(c_int32_t) :: inputs = 0
    integer(c_int32_t) :: outputs = 0
    integer(c_int32_t) :: element = 0
    integer(c_int32_t) :: thread = 0
    real(c_double) :: time = 0
    integer(c_int64_t) :: stage = 0
  end type shen_points

  type, bind(C), public :: shen_parameter
    type(c_ptr) :: name = c_null_ptr
    real(c_double) :: re = 0
    real(c_double) :: im = 0
  end type shen_parameter

  type, bind(C), public :: shen_profile
    type(c_ptr) :: name = c_null_ptr
    type(c_ptr) :: axis = c_null_ptr
    integer(c_int64_t) :: count = 0
    type(c_ptr) :: values = c_null_ptr
  end type shen_profile

  type, bind(C), public :: shen_form_options
    integer(c_int64_t) :: struct_size = 0
    integer(c_int32_t) :: parameter_count = 0
    integer(c_int32_t) :: profile_count = 0
    type(c_ptr) :: parameters = c_null_ptr
    type(c_ptr) :: profiles = c_null_ptr
    type(c_ptr) :: test_names = c_null_ptr
    type(c_ptr) :: trial_names = c_null_ptr
    real(c_double) :: profile_tolerance = 0
  end type shen_form_options

  type, bind(C), public :: shen_eigen_options
    integer(c_int64_t) :: struct_size = 0
    integer(c_int32_t) :: order = 0
    integer(c_int32_t) :: reserved = 0
    real(c_double) :: tolerance = 0
    real(c_double) :: shift_re = 0
    real(c_double) :: shift_im = 0
  end type shen_eigen_options

  type, bind(C), public :: shen_equation
    type(c_ptr) :: space = c_null_ptr
    type(c_ptr) :: mass = c_null_ptr
    type(c_ptr) :: linear = c_null_ptr
    type(c_ptr) :: options = c_null_ptr
  end type shen_equation

  type, bind(C), public :: shen_stage
    integer(c_int64_t) :: struct_size = 0
    real(c_double) :: time = 0
    integer(c_int32_t) :: index = 0
    integer(c_int32_t) :: equations = 0
    type(c_ptr) :: states = c_null_ptr
    type(c_ptr) :: terms = c_null_ptr
  end type shen_stage

  type, bind(C), public :: shen_wall_values
    integer(c_int64_t) :: struct_size = 0
    real(c_double) :: time = 0
    integer(c_int64_t) :: equations = 0
    type(c_ptr) :: values = c_null_ptr
  end type shen_wall_values

  type, bind(C), public :: shen_problem_options
    integer(c_int64_t) :: struct_size = 0
    integer(c_int32_t) :: scheme = 0
    integer(c_int32_t) :: parameter_count = 0
    type(c_ptr) :: parameters = c_null_ptr
    type(c_ptr) :: definitions = c_null_ptr
    type(c_ptr) :: arrays = c_null_ptr
  end type shen_problem_options

  type, bind(C), public :: shen_advance_options
    integer(c_int64_t) :: struct_size = 0
    real(c_double) :: cfl = 0
    integer(c_int64_t) :: max_steps = 0
  end type shen_advance_options

  type, bind(C), public :: shen_progress
    integer(c_int64_t) :: struct_size = 0
    integer(c_int64_t) :: steps = 0
    real(c_double) :: dt = 0
  end type shen_progress

  type, bind(C), public :: shen_attribute
    type(c_ptr) :: name = c_null_ptr
    integer(c_int64_t) :: count = 0
    type(c_ptr) :: values = c_null_ptr
  end type shen_attribute

  type, bind(C), public :: shen_write_options
    integer(c_int64_t) :: struct_size = 0
    integer(c_int32_t) :: xdmf = 0
    integer(c_int32_t) :: attribute_count = 0
    type(c_ptr) :: attributes = c_null_ptr
    type(c_ptr) :: field_names = c_null_ptr
  end type shen_write_options

  type, bind(C), public :: shen_read_options
    integer(c_int64_t) :: struct_size = 0
    integer(c_int32_t) :: resize = 0
    integer(c_int32_t) :: reserved = 0
  end type shen_read_options

  interface

    function shen_error_message() bind(C)
      import
      implicit none
      type(c_ptr) :: shen_error_message
    end function shen_error_message

    subroutine shen_refuse_next_call(status, message) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: status
      character(kind=c_char), intent(in), optional :: message(*)
    end subroutine shen_refuse_next_call

    function shen_version() bind(C)
      import
      implicit none
      type(c_ptr) :: shen_version
    end function shen_version

    function shen_simd_level() bind(C)
      import
      implicit none
      type(c_ptr) :: shen_simd_level
    end function shen_simd_level

    function shen_array_dense(element, layout, rank, shape, data, view) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: element
      integer(c_int32_t), intent(in), value :: layout
      integer(c_int32_t), intent(in), value :: rank
      integer(c_int64_t), intent(in), optional :: shape(*)
      type(c_ptr), intent(in), value :: data
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_dense
    end function shen_array_dense

    function shen_array_stack(array, fields, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t), intent(in), value :: fields
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_stack
    end function shen_array_stack

    function shen_array_list(count, arrays, view) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: arrays(*)
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_list
    end function shen_array_list

    function shen_array_slice(array, axis, start, count, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t), intent(in), value :: axis
      integer(c_int64_t), intent(in), value :: start
      integer(c_int64_t), intent(in), value :: count
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_slice
    end function shen_array_slice

    function shen_array_select(array, axis, position, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t), intent(in), value :: axis
      integer(c_int64_t), intent(in), value :: position
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_select
    end function shen_array_select

    function shen_array_permute(array, rank, axes, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t), intent(in), value :: rank
      integer(c_int32_t), intent(in), optional :: axes(*)
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_permute
    end function shen_array_permute

    function shen_array_split(re, im, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: re
      type(shen_array), intent(in), optional :: im
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_split
    end function shen_array_split

    function shen_array_pair(array, axis, view) bind(C)
      import
      implicit none
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_array_pair
    end function shen_array_pair

    function shen_basis_create(spec, created) bind(C)
      import
      implicit none
      type(shen_basis_spec), intent(in), optional :: spec
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_basis_create
    end function shen_basis_create

    function shen_basis_destroy(basis) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t) :: shen_basis_destroy
    end function shen_basis_destroy

    function shen_basis_describe(basis, spec) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      type(shen_basis_spec), intent(inout), optional :: spec
      integer(c_int32_t) :: shen_basis_describe
    end function shen_basis_describe

    function shen_basis_size(basis, side, size) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: side
      integer(c_int64_t), intent(inout), optional :: size
      integer(c_int32_t) :: shen_basis_size
    end function shen_basis_size

    function shen_basis_dimension(basis, dimension) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int64_t), intent(inout), optional :: dimension
      integer(c_int32_t) :: shen_basis_dimension
    end function shen_basis_dimension

    function shen_basis_points(basis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_basis_points
    end function shen_basis_points

    function shen_basis_weights(basis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_basis_weights
    end function shen_basis_weights

    function shen_basis_wavenumbers(basis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_basis_wavenumbers
    end function shen_basis_wavenumbers

    function shen_basis_forward(basis, axis, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_forward
    end function shen_basis_forward

    function shen_basis_inner(basis, axis, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_inner
    end function shen_basis_inner

    function shen_basis_backward(basis, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_backward
    end function shen_basis_backward

    function shen_basis_to_plain(basis, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_to_plain
    end function shen_basis_to_plain

    function shen_basis_from_plain(basis, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_from_plain
    end function shen_basis_from_plain

    function shen_basis_differentiate(basis, axis, order, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: axis
      integer(c_int32_t), intent(in), value :: order
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_basis_differentiate
    end function shen_basis_differentiate

    function shen_line_solver_create_helmholtz(basis, right_side, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: right_side
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_line_solver_create_helmholtz
    end function shen_line_solver_create_helmholtz

    function shen_line_solver_create_biharmonic(basis, right_side, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: basis
      integer(c_int32_t), intent(in), value :: right_side
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_line_solver_create_biharmonic
    end function shen_line_solver_create_biharmonic

    function shen_line_solver_create(count, matrices, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: count
      type(c_ptr), intent(in), optional :: matrices(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_line_solver_create
    end function shen_line_solver_create

    function shen_line_solver_create_banded(n, below, above, cyclic, created) bind(C)
      import
      implicit none
      integer(c_int64_t), intent(in), value :: n
      integer(c_int32_t), intent(in), value :: below
      integer(c_int32_t), intent(in), value :: above
      integer(c_int32_t), intent(in), value :: cyclic
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_line_solver_create_banded
    end function shen_line_solver_create_banded

    function shen_line_solver_destroy(line_solver) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: line_solver
      integer(c_int32_t) :: shen_line_solver_destroy
    end function shen_line_solver_destroy

    function shen_line_solver_solve(line_solver, axis, coefficients, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: line_solver
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: coefficients
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_line_solver_solve
    end function shen_line_solver_solve

    function shen_line_solver_solve_in(line_solver, space, axis, coefficients, input, walls, &
        output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: line_solver
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: coefficients
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_line_solver_solve_in
    end function shen_line_solver_solve_in

    function shen_matrix_create_galerkin(test, test_order, trial, trial_order, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: test
      integer(c_int32_t), intent(in), value :: test_order
      type(c_ptr), intent(in), value :: trial
      integer(c_int32_t), intent(in), value :: trial_order
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create_galerkin
    end function shen_matrix_create_galerkin

    function shen_matrix_create_diagonals(rows, columns, count, diagonals, created) bind(C)
      import
      implicit none
      integer(c_int64_t), intent(in), value :: rows
      integer(c_int64_t), intent(in), value :: columns
      integer(c_int32_t), intent(in), value :: count
      type(shen_diagonal), intent(in), optional :: diagonals(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create_diagonals
    end function shen_matrix_create_diagonals

    function shen_matrix_create_cyclic(n, count, diagonals, created) bind(C)
      import
      implicit none
      integer(c_int64_t), intent(in), value :: n
      integer(c_int32_t), intent(in), value :: count
      type(shen_diagonal), intent(in), optional :: diagonals(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create_cyclic
    end function shen_matrix_create_cyclic

    function shen_matrix_create_scaled(matrix, re, im, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create_scaled
    end function shen_matrix_create_scaled

    function shen_matrix_create_sum(first, second, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: first
      type(c_ptr), intent(in), value :: second
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create_sum
    end function shen_matrix_create_sum

    function shen_matrix_destroy(matrix) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int32_t) :: shen_matrix_destroy
    end function shen_matrix_destroy

    function shen_matrix_shape(matrix, shape) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int64_t), intent(inout), optional :: shape(*)
      integer(c_int32_t) :: shen_matrix_shape
    end function shen_matrix_shape

    function shen_matrix_is_complex(matrix, is_complex) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int32_t), intent(inout), optional :: is_complex
      integer(c_int32_t) :: shen_matrix_is_complex
    end function shen_matrix_is_complex

    function shen_matrix_nonzeros(matrix, nonzeros) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int64_t), intent(inout), optional :: nonzeros
      integer(c_int32_t) :: shen_matrix_nonzeros
    end function shen_matrix_nonzeros

    function shen_matrix_offsets(matrix, capacity, offsets, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int64_t), intent(in), value :: capacity
      integer(c_int64_t), intent(inout), optional :: offsets(*)
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_matrix_offsets
    end function shen_matrix_offsets

    function shen_matrix_diagonal(matrix, offset, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int64_t), intent(in), value :: offset
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_matrix_diagonal
    end function shen_matrix_diagonal

    function shen_matrix_to_dense(matrix, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_matrix_to_dense
    end function shen_matrix_to_dense

    function shen_matrix_to_csr(matrix, row_starts, columns, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int64_t), intent(inout), optional :: row_starts(*)
      integer(c_int64_t), intent(inout), optional :: columns(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_matrix_to_csr
    end function shen_matrix_to_csr

    function shen_matrix_multiply(matrix, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_matrix_multiply
    end function shen_matrix_multiply

    function shen_matrix_solve(matrix, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: matrix
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_matrix_solve
    end function shen_matrix_solve

    function shen_space_create_fint(comm, rank, bases, options, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: comm
      integer(c_int32_t), intent(in), value :: rank
      type(c_ptr), intent(in), optional :: bases(*)
      type(shen_space_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_fint
    end function shen_space_create_fint

    function shen_space_create_serial(rank, bases, options, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: rank
      type(c_ptr), intent(in), optional :: bases(*)
      type(shen_space_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_serial
    end function shen_space_create_serial

    function shen_space_create_derived(space, rank, bases, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: rank
      type(c_ptr), intent(in), optional :: bases(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_derived
    end function shen_space_create_derived

    function shen_space_create_padded(space, count, paddings, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: count
      type(shen_padding), intent(in), optional :: paddings(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_padded
    end function shen_space_create_padded

    function shen_space_create_vector(count, spaces, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: count
      type(c_ptr), intent(in), optional :: spaces(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_vector
    end function shen_space_create_vector

    function shen_space_create_mixed(count, spaces, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: count
      type(c_ptr), intent(in), optional :: spaces(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_mixed
    end function shen_space_create_mixed

    function shen_space_create_component(space, component, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: component
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_space_create_component
    end function shen_space_create_component

    function shen_basis_create_axis(space, axis, component, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      integer(c_int32_t), intent(in), value :: component
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_basis_create_axis
    end function shen_basis_create_axis

    function shen_space_destroy(space) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t) :: shen_space_destroy
    end function shen_space_destroy

    function shen_space_view(space, side, precision, layout, data, view) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: side
      integer(c_int32_t), intent(in), value :: precision
      integer(c_int32_t), intent(in), value :: layout
      type(c_ptr), intent(in), value :: data
      type(shen_array), intent(inout), optional :: view
      integer(c_int32_t) :: shen_space_view
    end function shen_space_view

    function shen_space_bytes(space, side, precision, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: side
      integer(c_int32_t), intent(in), value :: precision
      integer(c_int64_t), intent(inout), optional :: bytes
      integer(c_int32_t) :: shen_space_bytes
    end function shen_space_bytes

    function shen_space_element(space, side, precision, element) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: side
      integer(c_int32_t), intent(in), value :: precision
      integer(c_int32_t), intent(inout), optional :: element
      integer(c_int32_t) :: shen_space_element
    end function shen_space_element

    function shen_space_rank(space, rank) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(inout), optional :: rank
      integer(c_int32_t) :: shen_space_rank
    end function shen_space_rank

    function shen_space_components(space, components) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(inout), optional :: components
      integer(c_int32_t) :: shen_space_components
    end function shen_space_components

    function shen_space_parts(space, capacity, parts, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int64_t), intent(in), value :: capacity
      integer(c_int32_t), intent(inout), optional :: parts(*)
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_space_parts
    end function shen_space_parts

    function shen_space_name(space, axis, name) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      character(kind=c_char), intent(inout), optional :: name(*)
      integer(c_int32_t) :: shen_space_name
    end function shen_space_name

    function shen_space_shape(space, side, shape) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: side
      integer(c_int64_t), intent(inout), optional :: shape(*)
      integer(c_int32_t) :: shen_space_shape
    end function shen_space_shape

    function shen_space_block(space, side, start, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: side
      integer(c_int64_t), intent(inout), optional :: start(*)
      integer(c_int64_t), intent(inout), optional :: count(*)
      integer(c_int32_t) :: shen_space_block
    end function shen_space_block

    function shen_space_order(space, order) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(inout), optional :: order(*)
      integer(c_int32_t) :: shen_space_order
    end function shen_space_order

    function shen_space_grid(space, capacity, grid, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int64_t), intent(in), value :: capacity
      integer(c_int32_t), intent(inout), optional :: grid(*)
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_space_grid
    end function shen_space_grid

    function shen_space_exchange(space, exchange) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(inout), optional :: exchange
      integer(c_int32_t) :: shen_space_exchange
    end function shen_space_exchange

    function shen_space_threads(space, threads) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(inout), optional :: threads
      integer(c_int32_t) :: shen_space_threads
    end function shen_space_threads

    function shen_space_points(space, axis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_space_points
    end function shen_space_points

    function shen_space_weights(space, axis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_space_weights
    end function shen_space_weights

    function shen_space_wavenumbers(space, axis, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_space_wavenumbers
    end function shen_space_wavenumbers

    function shen_space_forward(space, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_forward
    end function shen_space_forward

    function shen_space_inner(space, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_inner
    end function shen_space_inner

    function shen_space_backward(space, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_backward
    end function shen_space_backward

    function shen_space_to_plain(space, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_to_plain
    end function shen_space_to_plain

    function shen_space_from_plain(space, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_from_plain
    end function shen_space_from_plain

    function shen_space_forward_walls(space, axis, values, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: values
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_forward_walls
    end function shen_space_forward_walls

    function shen_space_set_walls(space, walls, coefficients) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: coefficients
      integer(c_int32_t) :: shen_space_set_walls
    end function shen_space_set_walls

    function shen_space_enforce_symmetry(space, coefficients) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: coefficients
      integer(c_int32_t) :: shen_space_enforce_symmetry
    end function shen_space_enforce_symmetry

    function shen_space_product(space, target, projection, routine, context, input, output) &
        bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(c_ptr), intent(in), value :: target
      integer(c_int32_t), intent(in), value :: projection
      type(c_funptr), intent(in), value :: routine
      type(c_ptr), intent(in), value :: context
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_product
    end function shen_space_product

    function shen_points_coordinates(points, axis, values) bind(C)
      import
      implicit none
      type(shen_points), intent(in), optional :: points
      integer(c_int32_t), intent(in), value :: axis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int32_t) :: shen_points_coordinates
    end function shen_points_coordinates

    function shen_points_indices(points, axis, values) bind(C)
      import
      implicit none
      type(shen_points), intent(in), optional :: points
      integer(c_int32_t), intent(in), value :: axis
      type(c_ptr), intent(inout), optional :: values
      integer(c_int32_t) :: shen_points_indices
    end function shen_points_indices

    function shen_space_evaluate(space, input, points, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: points
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_evaluate
    end function shen_space_evaluate

    function shen_space_integrate(space, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_integrate
    end function shen_space_integrate

    function shen_space_norm(space, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_norm
    end function shen_space_norm

    function shen_space_plane_average(space, axis, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: axis
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_space_plane_average
    end function shen_space_plane_average

    function shen_matrix_create(test, trial, form, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: test
      type(c_ptr), intent(in), value :: trial
      character(kind=c_char), intent(in), optional :: form(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_matrix_create
    end function shen_matrix_create

    function shen_operator_create(test, trial, form, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: test
      type(c_ptr), intent(in), value :: trial
      character(kind=c_char), intent(in), optional :: form(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_operator_create
    end function shen_operator_create

    function shen_operator_apply(op, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: op
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_operator_apply
    end function shen_operator_apply

    function shen_operator_set_parameter(op, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: op
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_operator_set_parameter
    end function shen_operator_set_parameter

    function shen_operator_set_profile(op, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: op
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_operator_set_profile
    end function shen_operator_set_profile

    function shen_operator_destroy(op) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: op
      integer(c_int32_t) :: shen_operator_destroy
    end function shen_operator_destroy

    function shen_solver_create(space, form, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      character(kind=c_char), intent(in), optional :: form(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_solver_create
    end function shen_solver_create

    function shen_solver_create_helmholtz(space, a, b, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      real(c_double), intent(in), value :: a
      real(c_double), intent(in), value :: b
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_solver_create_helmholtz
    end function shen_solver_create_helmholtz

    function shen_solver_create_biharmonic(space, a, b, c, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      real(c_double), intent(in), value :: a
      real(c_double), intent(in), value :: b
      real(c_double), intent(in), value :: c
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_solver_create_biharmonic
    end function shen_solver_create_biharmonic

    function shen_solver_solve(solver, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_solver_solve
    end function shen_solver_solve

    function shen_solver_set_parameter(solver, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_solver_set_parameter
    end function shen_solver_set_parameter

    function shen_solver_set_profile(solver, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_solver_set_profile
    end function shen_solver_set_profile

    function shen_solver_destroy(solver) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      integer(c_int32_t) :: shen_solver_destroy
    end function shen_solver_destroy

    function shen_projector_create(source, target, expression, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: source
      type(c_ptr), intent(in), value :: target
      character(kind=c_char), intent(in), optional :: expression(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_projector_create
    end function shen_projector_create

    function shen_projector_apply(projector, input, walls, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: projector
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: walls
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_projector_apply
    end function shen_projector_apply

    function shen_projector_set_parameter(projector, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: projector
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_projector_set_parameter
    end function shen_projector_set_parameter

    function shen_projector_set_profile(projector, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: projector
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_projector_set_profile
    end function shen_projector_set_profile

    function shen_projector_destroy(projector) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: projector
      integer(c_int32_t) :: shen_projector_destroy
    end function shen_projector_destroy

    function shen_eigenproblem_create(space, a, b, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      character(kind=c_char), intent(in), optional :: a(*)
      character(kind=c_char), intent(in), optional :: b(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_eigenproblem_create
    end function shen_eigenproblem_create

    function shen_eigenproblem_size(eigenproblem, size) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      integer(c_int64_t), intent(inout), optional :: size
      integer(c_int32_t) :: shen_eigenproblem_size
    end function shen_eigenproblem_size

    function shen_eigenproblem_solve(eigenproblem, order, count, wavenumbers, values, functions, &
        found) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      integer(c_int32_t), intent(in), value :: order
      integer(c_int32_t), intent(in), value :: count
      real(c_double), intent(in), optional :: wavenumbers(*)
      type(shen_array), intent(in), optional :: values
      type(shen_array), intent(in), optional :: functions
      integer(c_int64_t), intent(inout), optional :: found
      integer(c_int32_t) :: shen_eigenproblem_solve
    end function shen_eigenproblem_solve

    function shen_eigenproblem_solve_with(eigenproblem, options, count, wavenumbers, values, &
        functions, tails, found) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      type(shen_eigen_options), intent(in), optional :: options
      integer(c_int32_t), intent(in), value :: count
      real(c_double), intent(in), optional :: wavenumbers(*)
      type(shen_array), intent(in), optional :: values
      type(shen_array), intent(in), optional :: functions
      type(shen_array), intent(in), optional :: tails
      integer(c_int64_t), intent(inout), optional :: found
      integer(c_int32_t) :: shen_eigenproblem_solve_with
    end function shen_eigenproblem_solve_with

    function shen_eigenproblem_set_parameter(eigenproblem, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_eigenproblem_set_parameter
    end function shen_eigenproblem_set_parameter

    function shen_eigenproblem_set_profile(eigenproblem, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_eigenproblem_set_profile
    end function shen_eigenproblem_set_profile

    function shen_eigenproblem_destroy(eigenproblem) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: eigenproblem
      integer(c_int32_t) :: shen_eigenproblem_destroy
    end function shen_eigenproblem_destroy

    function shen_nonlinearity_create(space, padding_count, paddings, factor_count, factors, &
        result_count, terms, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: padding_count
      type(shen_padding), intent(in), optional :: paddings(*)
      integer(c_int32_t), intent(in), value :: factor_count
      character(kind=c_char), intent(in), optional :: factors(*)
      integer(c_int32_t), intent(in), value :: result_count
      character(kind=c_char), intent(in), optional :: terms(*)
      type(shen_form_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_nonlinearity_create
    end function shen_nonlinearity_create

    function shen_nonlinearity_apply(nonlinearity, time, routine, context, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: nonlinearity
      real(c_double), intent(in), value :: time
      type(c_funptr), intent(in), value :: routine
      type(c_ptr), intent(in), value :: context
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_nonlinearity_apply
    end function shen_nonlinearity_apply

    function shen_nonlinearity_set_parameter(nonlinearity, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: nonlinearity
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_nonlinearity_set_parameter
    end function shen_nonlinearity_set_parameter

    function shen_nonlinearity_set_parameter_by_mode(nonlinearity, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: nonlinearity
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_nonlinearity_set_parameter_by_mode
    end function shen_nonlinearity_set_parameter_by_mode

    function shen_nonlinearity_set_profile(nonlinearity, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: nonlinearity
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_nonlinearity_set_profile
    end function shen_nonlinearity_set_profile

    function shen_nonlinearity_destroy(nonlinearity) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: nonlinearity
      integer(c_int32_t) :: shen_nonlinearity_destroy
    end function shen_nonlinearity_destroy

    function shen_integrator_create(scheme, count, equations, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: scheme
      integer(c_int32_t), intent(in), value :: count
      type(shen_equation), intent(in), optional :: equations(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_integrator_create
    end function shen_integrator_create

    function shen_integrator_step(integrator, time, dt, routine, context, count, states) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: time
      real(c_double), intent(in), value :: dt
      type(c_funptr), intent(in), value :: routine
      type(c_ptr), intent(in), value :: context
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: states(*)
      integer(c_int32_t) :: shen_integrator_step
    end function shen_integrator_step

    function shen_integrator_step_linear(integrator, dt, count, states) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: dt
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: states(*)
      integer(c_int32_t) :: shen_integrator_step_linear
    end function shen_integrator_step_linear

    function shen_integrator_step_with(integrator, time, dt, nonlinear, walls, context, count, &
        states) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: time
      real(c_double), intent(in), value :: dt
      type(c_funptr), intent(in), value :: nonlinear
      type(c_funptr), intent(in), value :: walls
      type(c_ptr), intent(in), value :: context
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: states(*)
      integer(c_int32_t) :: shen_integrator_step_with
    end function shen_integrator_step_with

    function shen_integrator_step_fused(integrator, time, dt, nonlinearity, routine, before_stage, &
        walls, context, count, states) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: time
      real(c_double), intent(in), value :: dt
      type(c_ptr), intent(in), value :: nonlinearity
      type(c_funptr), intent(in), value :: routine
      type(c_funptr), intent(in), value :: before_stage
      type(c_funptr), intent(in), value :: walls
      type(c_ptr), intent(in), value :: context
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: states(*)
      integer(c_int32_t) :: shen_integrator_step_fused
    end function shen_integrator_step_fused

    function shen_integrator_solve_multipliers(integrator, time, dt, nonlinear, walls, context, &
        count, states) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: time
      real(c_double), intent(in), value :: dt
      type(c_funptr), intent(in), value :: nonlinear
      type(c_funptr), intent(in), value :: walls
      type(c_ptr), intent(in), value :: context
      integer(c_int32_t), intent(in), value :: count
      type(shen_array), intent(in), optional :: states(*)
      integer(c_int32_t) :: shen_integrator_solve_multipliers
    end function shen_integrator_solve_multipliers

    function shen_integrator_set_parameter(integrator, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_integrator_set_parameter
    end function shen_integrator_set_parameter

    function shen_integrator_set_profile(integrator, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_integrator_set_profile
    end function shen_integrator_set_profile

    function shen_integrator_destroy(integrator) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      integer(c_int32_t) :: shen_integrator_destroy
    end function shen_integrator_destroy

    function shen_solver_info(solver, method, cost, iterations, residual) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      integer(c_int32_t), intent(inout), optional :: method
      real(c_double), intent(inout), optional :: cost
      integer(c_int32_t), intent(inout), optional :: iterations
      real(c_double), intent(inout), optional :: residual
      integer(c_int32_t) :: shen_solver_info
    end function shen_solver_info

    function shen_solver_set_tolerance(solver, tolerance, max_iterations) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: solver
      real(c_double), intent(in), value :: tolerance
      integer(c_int32_t), intent(in), value :: max_iterations
      integer(c_int32_t) :: shen_solver_set_tolerance
    end function shen_solver_set_tolerance

    function shen_integrator_solver_info(integrator, method, cost, iterations, residual) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      integer(c_int32_t), intent(inout), optional :: method
      real(c_double), intent(inout), optional :: cost
      integer(c_int32_t), intent(inout), optional :: iterations
      real(c_double), intent(inout), optional :: residual
      integer(c_int32_t) :: shen_integrator_solver_info
    end function shen_integrator_solver_info

    function shen_integrator_set_tolerance(integrator, tolerance, max_iterations) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: integrator
      real(c_double), intent(in), value :: tolerance
      integer(c_int32_t), intent(in), value :: max_iterations
      integer(c_int32_t) :: shen_integrator_set_tolerance
    end function shen_integrator_set_tolerance

    function shen_problem_solver_info(problem, method, cost, iterations, residual) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      integer(c_int32_t), intent(inout), optional :: method
      real(c_double), intent(inout), optional :: cost
      integer(c_int32_t), intent(inout), optional :: iterations
      real(c_double), intent(inout), optional :: residual
      integer(c_int32_t) :: shen_problem_solver_info
    end function shen_problem_solver_info

    function shen_problem_set_tolerance(problem, tolerance, max_iterations) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      real(c_double), intent(in), value :: tolerance
      integer(c_int32_t), intent(in), value :: max_iterations
      integer(c_int32_t) :: shen_problem_set_tolerance
    end function shen_problem_set_tolerance

    function shen_problem_create(grid, fields, equations, walls, options, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: grid
      character(kind=c_char), intent(in), optional :: fields(*)
      character(kind=c_char), intent(in), optional :: equations(*)
      character(kind=c_char), intent(in), optional :: walls(*)
      type(shen_problem_options), intent(in), optional :: options
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_problem_create
    end function shen_problem_create

    function shen_problem_space(problem, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_problem_space
    end function shen_problem_space

    function shen_problem_is_steady(problem, is_steady) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      integer(c_int32_t), intent(inout), optional :: is_steady
      integer(c_int32_t) :: shen_problem_is_steady
    end function shen_problem_is_steady

    function shen_problem_start(problem, formulas, time, state) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: formulas(*)
      real(c_double), intent(in), value :: time
      type(shen_array), intent(in), optional :: state
      integer(c_int32_t) :: shen_problem_start
    end function shen_problem_start

    function shen_problem_set_parameter(problem, name, re, im) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: name(*)
      real(c_double), intent(in), value :: re
      real(c_double), intent(in), value :: im
      integer(c_int32_t) :: shen_problem_set_parameter
    end function shen_problem_set_parameter

    function shen_problem_set_array(problem, name, values) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: name(*)
      type(shen_array), intent(in), optional :: values
      integer(c_int32_t) :: shen_problem_set_array
    end function shen_problem_set_array

    function shen_problem_advance(problem, time, until, dt, options, state, progress) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      real(c_double), intent(inout), optional :: time
      real(c_double), intent(in), value :: until
      real(c_double), intent(in), value :: dt
      type(shen_advance_options), intent(in), optional :: options
      type(shen_array), intent(in), optional :: state
      type(shen_progress), intent(inout), optional :: progress
      integer(c_int32_t) :: shen_problem_advance
    end function shen_problem_advance

    function shen_problem_solve(problem, state) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      type(shen_array), intent(in), optional :: state
      integer(c_int32_t) :: shen_problem_solve
    end function shen_problem_solve

    function shen_problem_evaluate(problem, expression, time, state, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: expression(*)
      real(c_double), intent(in), value :: time
      type(shen_array), intent(in), optional :: state
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_problem_evaluate
    end function shen_problem_evaluate

    function shen_problem_measure(problem, expression, time, state, value) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: expression(*)
      real(c_double), intent(in), value :: time
      type(shen_array), intent(in), optional :: state
      real(c_double), intent(inout), optional :: value
      integer(c_int32_t) :: shen_problem_measure
    end function shen_problem_measure

    function shen_problem_add_profile(problem, expression, weight, time, state, profile) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      character(kind=c_char), intent(in), optional :: expression(*)
      real(c_double), intent(in), value :: weight
      real(c_double), intent(in), value :: time
      type(shen_array), intent(in), optional :: state
      type(shen_array), intent(in), optional :: profile
      integer(c_int32_t) :: shen_problem_add_profile
    end function shen_problem_add_profile

    function shen_problem_linearise(problem, time, state, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      real(c_double), intent(in), value :: time
      type(shen_array), intent(in), optional :: state
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_problem_linearise
    end function shen_problem_linearise

    function shen_problem_destroy(problem) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: problem
      integer(c_int32_t) :: shen_problem_destroy
    end function shen_problem_destroy

    function shen_space_write(space, path, side, options, array) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      character(kind=c_char), intent(in), optional :: path(*)
      integer(c_int32_t), intent(in), value :: side
      type(shen_write_options), intent(in), optional :: options
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t) :: shen_space_write
    end function shen_space_write

    function shen_space_read(space, path, side, options, array) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      character(kind=c_char), intent(in), optional :: path(*)
      integer(c_int32_t), intent(in), value :: side
      type(shen_read_options), intent(in), optional :: options
      type(shen_array), intent(in), optional :: array
      integer(c_int32_t) :: shen_space_read
    end function shen_space_read

    function shen_file_info_create(space, path, created) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      character(kind=c_char), intent(in), optional :: path(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_file_info_create
    end function shen_file_info_create

    function shen_file_info_destroy(file_info) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: file_info
      integer(c_int32_t) :: shen_file_info_destroy
    end function shen_file_info_destroy

    function shen_file_info_shape(file_info, capacity, shape, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: file_info
      integer(c_int64_t), intent(in), value :: capacity
      integer(c_int64_t), intent(inout), optional :: shape(*)
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_file_info_shape
    end function shen_file_info_shape

    function shen_file_info_element(file_info, element) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: file_info
      integer(c_int32_t), intent(inout), optional :: element
      integer(c_int32_t) :: shen_file_info_element
    end function shen_file_info_element

    function shen_file_info_attribute(file_info, name, values, count) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: file_info
      character(kind=c_char), intent(in), optional :: name(*)
      type(c_ptr), intent(inout), optional :: values
      integer(c_int64_t), intent(inout), optional :: count
      integer(c_int32_t) :: shen_file_info_attribute
    end function shen_file_info_attribute

    function shen_space_work_size(space, precision, fields, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: precision
      integer(c_int32_t), intent(in), value :: fields
      integer(c_int64_t), intent(inout), optional :: bytes
      integer(c_int32_t) :: shen_space_work_size
    end function shen_space_work_size

    function shen_space_product_work_size(space, precision, inputs, outputs, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: precision
      integer(c_int32_t), intent(in), value :: inputs
      integer(c_int32_t), intent(in), value :: outputs
      integer(c_int64_t), intent(inout), optional :: bytes
      integer(c_int32_t) :: shen_space_product_work_size
    end function shen_space_product_work_size

    function shen_space_work_allocated(space, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int64_t), intent(inout), optional :: bytes
      integer(c_int32_t) :: shen_space_work_allocated
    end function shen_space_work_allocated

    function shen_space_reserve_work(space, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int64_t), intent(in), value :: bytes
      integer(c_int32_t) :: shen_space_reserve_work
    end function shen_space_reserve_work

    function shen_space_set_work(space, data, bytes) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      type(c_ptr), intent(in), value :: data
      integer(c_int64_t), intent(in), value :: bytes
      integer(c_int32_t) :: shen_space_set_work
    end function shen_space_set_work

    function shen_space_set_agreement(space, on) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t), intent(in), value :: on
      integer(c_int32_t) :: shen_space_set_agreement
    end function shen_space_set_agreement

    function shen_space_timings(space, transforms, exchanges, solves, operators) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      real(c_double), intent(inout), optional :: transforms
      real(c_double), intent(inout), optional :: exchanges
      real(c_double), intent(inout), optional :: solves
      real(c_double), intent(inout), optional :: operators
      integer(c_int32_t) :: shen_space_timings
    end function shen_space_timings

    function shen_space_reset_timings(space) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: space
      integer(c_int32_t) :: shen_space_reset_timings
    end function shen_space_reset_timings

    function shen_transpose_create_fint(comm, rank, shape, from_start, from_count, to_start, &
        to_count, created) bind(C)
      import
      implicit none
      integer(c_int32_t), intent(in), value :: comm
      integer(c_int32_t), intent(in), value :: rank
      integer(c_int64_t), intent(in), optional :: shape(*)
      integer(c_int64_t), intent(in), optional :: from_start(*)
      integer(c_int64_t), intent(in), optional :: from_count(*)
      integer(c_int64_t), intent(in), optional :: to_start(*)
      integer(c_int64_t), intent(in), optional :: to_count(*)
      type(c_ptr), intent(inout), optional :: created
      integer(c_int32_t) :: shen_transpose_create_fint
    end function shen_transpose_create_fint

    function shen_transpose_destroy(transpose) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: transpose
      integer(c_int32_t) :: shen_transpose_destroy
    end function shen_transpose_destroy

    function shen_transpose_forward(transpose, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: transpose
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_transpose_forward
    end function shen_transpose_forward

    function shen_transpose_backward(transpose, input, output) bind(C)
      import
      implicit none
      type(c_ptr), intent(in), value :: transpose
      type(shen_array), intent(in), optional :: input
      type(shen_array), intent(in), optional :: output
      integer(c_int32_t) :: shen_transpose_backward
    end function shen_transpose_backward

  end interface
end module shen_abi
