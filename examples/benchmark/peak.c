// Prints the GFLOP/s that one core reaches on independent fused multiply-adds of eight lanes.
#include <stdio.h>
#include <time.h>

typedef double vec __attribute__((vector_size(64)));
enum { CHAINS = 12, ROUNDS = 200000000 };

int main(int argc, char **argv) {
  (void)argv;
  vec sums[CHAINS], factor = (vec){0} + 1.0 / (argc + 1), total = {0};
  for (int c = 0; c < CHAINS; c++) sums[c] = (vec){0} + (double)(c + argc);
  clock_t start = clock();
  for (int i = 0; i < ROUNDS; i++)
#pragma GCC unroll 12
    for (int c = 0; c < CHAINS; c++) sums[c] = sums[c] * factor + factor;
  double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
  for (int c = 0; c < CHAINS; c++) total += sums[c];
  printf("%.1f\n", 16.0 * CHAINS * ROUNDS / seconds / 1e9);
  return total[0] < 0;
}
