/* All that the kernels use of Microsoft's C library, which is not at hand when cross-compiling. */
#define INFINITY __builtin_inff()
#define NAN __builtin_nanf("")
double fabs(double), sqrt(double);
