/* The linear stability of plane Poiseuille flow, U = 1 - y^2. A wave v(y) exp(i alpha (x - ct)) has
 *
 *     U lap v - U'' v - lap lap v / (i alpha Re) = c lap v,    v = v' = 0 on the walls.
 *
 * It grows if the imaginary part of c is positive.
 */
#include <complex.h>
#include <shen.h>

#include "program.h"

int main(int argc, char **argv) {
  flag flags[] = {{"n", "96", "polynomials across the channel"},
                  {"re", "10000", "Reynolds number"},
                  {"alpha", "1", "streamwise wavenumber"},
                  {0}};
  start(argc, argv, "Finds the least stable wave of plane Poiseuille flow.", flags);
  double alpha = flag_positive("alpha");

  /* The size of the Fourier axis does not matter: the wavenumber is given to the solve. */
  shen_basis *axes[2];
  shen_space *space;
  check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_FOURIER, .n = 1),
                          &axes[0]));
  check(shen_basis_create(&SHEN_INIT(shen_basis_spec, .family = SHEN_FAMILY_LEGENDRE,
                                     .n = flag_integer("n", 5), .boundary = SHEN_BOUNDARY_CLAMPED),
                          &axes[1]));
  check(shen_space_create_serial(2, axes, NULL, &space));

  shen_parameter parameters[] = {{"alpha", alpha, 0}, {"Re", flag_positive("re"), 0}};
  shen_form_options options =
      SHEN_INIT(shen_form_options, .parameter_count = 2, .parameters = parameters);
  shen_eigenproblem *problem;
  check(shen_eigenproblem_create(
      space, "inner(v, (1 - y^2)*div(grad(u)) + 2*u - div(grad(div(grad(u))))/(i*alpha*Re))",
      "inner(v, div(grad(u)))", &options, &problem));

  double complex c;
  shen_array values = SHEN_INIT(shen_array, .data = NULL);
  check(shen_array_dense(SHEN_COMPLEX_F64, SHEN_ROW_MAJOR, 1, (int64_t[]){1}, &c, &values));
  check(shen_eigenproblem_solve(problem, SHEN_EIGEN_ORDER_LARGEST_IMAGINARY, 1, &alpha, &values,
                                NULL, NULL));
  report("c_real", creal(c));
  report("c_imag", cimag(c));

  shen_eigenproblem_destroy(problem);
  shen_space_destroy(space);
  shen_basis_destroy(axes[0]);
  shen_basis_destroy(axes[1]);
  MPI_Finalize();
}
