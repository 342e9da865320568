// ISA-L's speed at the work of bench/coding.ts, in place and with its tables prepared.
// Arguments: n, k, bytes of a piece, repeats. Prints the CPU seconds of one encode and of one decode.
#include <isa-l/erasure_code.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double seconds_each(int repeats, int bytes, int k, int rows, unsigned char *matrix, unsigned char **inputs,
                           unsigned char **outputs) {
  unsigned char tables[32 * k * rows];
  ec_init_tables(k, rows, matrix, tables);
  ec_encode_data(bytes, k, rows, tables, inputs, outputs);
  clock_t start = clock();
  for (int i = 0; i < repeats; i++) ec_encode_data(bytes, k, rows, tables, inputs, outputs);
  return (double)(clock() - start) / CLOCKS_PER_SEC / repeats;
}

int main(int argc, char **argv) {
  if (argc != 5) return 2;
  int n = atoi(argv[1]), k = atoi(argv[2]), bytes = atoi(argv[3]), repeats = atoi(argv[4]), lost = n - k;
  unsigned char generator[n * k], inverse[k * k], *pieces[n + lost];
  for (int i = 0; i < n + lost; i++) {
    if (posix_memalign((void **)&pieces[i], 64, bytes)) return 1;
    for (int at = 0; at < bytes; at++) pieces[i][at] = rand();
  }

  gf_gen_cauchy1_matrix(generator, n, k);
  double encode = seconds_each(repeats, bytes, k, lost, generator + k * k, pieces, pieces + k);
  // The first pieces are lost, and rebuilt from the last k.
  if (gf_invert_matrix(generator + lost * k, inverse, k)) return 1;
  double decode = seconds_each(repeats, bytes, k, lost, inverse, pieces + lost, pieces + n);
  for (int i = 0; i < lost; i++) {
    if (memcmp(pieces[i], pieces[n + i], bytes)) return 1;
  }
  printf("%.9f %.9f\n", encode, decode);
  return 0;
}
