! The module that programs use. docs/reference-fortran.md describes it.
module shen
  use shen_abi, only: shen_array, shen_basis_spec, shen_condition, shen_padding
  use shen_arrays, only: shen_pair, shen_permute, shen_split, shen_view
  use shen_bases, only: shen_basis
  use shen_constants
  use shen_eigenproblems, only: shen_eigenproblem
  use shen_errors, only: shen_error_message, shen_refuse_next_call, shen_simd_level, shen_version
  use shen_files, only: shen_attribute, shen_file_info
  use shen_form_names, only: shen_parameter, shen_profile
  use shen_forms, only: shen_operator, shen_projector, shen_solver
  use shen_integrators, only: shen_equation, shen_integrator, shen_stage, shen_wall_values
  use shen_line_solvers, only: shen_line_solver
  use shen_matrices, only: shen_diagonal, shen_matrix
  use shen_nonlinearities, only: shen_nonlinearity
  use shen_problems, only: shen_problem
  use shen_products, only: shen_points
  use shen_spaces, only: shen_space
  use shen_specs, only: shen_chebyshev, shen_cosine, shen_fourier, shen_fourier_centred, &
      shen_fourier_real, shen_legendre, shen_real_to_real, shen_sine, shen_untransformed
  use shen_transposes, only: shen_transpose
  implicit none
  public
end module shen
