/* tests/cases/paper/urn-weights.blog, with the Gibbs step for weights that the paper leaves out. */
#include "common.h"
enum { DRAWS = 10, MOST = 64 };
static const double SEEN[DRAWS] = {61.8, 64.4, 17.7, 81.8, 40.9, 81.9, 82.3, 82.9, 82.6, 60.8};

int main(int argc, char **argv) {
  start(argv);
  int n = DRAWS, ball[DRAWS], drawn[MOST];
  double weight[MOST], sum[MOST], total[MOST], birth[MOST], mean[DRAWS] = {0};
  for (int d = 0; d < DRAWS; d++) weight[d] = SEEN[d];
  for (int k = 1; k < MOST; k++) birth[k] = 6.0 / (k + 1) * pow(k / (k + 1.0), DRAWS);
  for (long s = -WARMUP; s < sweeps; s++) {
    for (int b = 0; b < n; b++) drawn[b] = 0, sum[b] = 0;
    for (int d = 0; d < DRAWS; d++) {
      double t = 0;
      for (int b = 0; b < n; b++) {
        double z = SEEN[d] - weight[b];
        total[b] = t += z * z < 200 ? exp(-0.5 * z * z) : 0;
      }
      int b = ball[d] = pick(total, n);
      drawn[b]++, sum[b] += SEEN[d];
    }
    for (int b = 0; b < n; b++)
      do weight[b] = drawn[b] ? sum[b] / drawn[b] + gaussian() / sqrt(drawn[b]) : 100 * uniform();
      while (weight[b] < 0 || weight[b] > 100);
    for (int d = 0; d < DRAWS && s >= 0; d++) mean[d] += weight[ball[d]];
    updates += DRAWS + n + 2;
    for (int move = 0; move < 2; move++) {
      if (bits() & 1) {
        if (n < MOST - 1 && uniform() < birth[n]) weight[n] = 100 * uniform(), drawn[n++] = 0;
      } else {
        int b = below(n);
        if (!drawn[b] && uniform() * birth[n - 1] < 1) n--, weight[b] = weight[n], drawn[b] = drawn[n];
      }
    }
  }
  open_report();
  for (int d = 0; d < DRAWS; d++) printf("%s{\"mean\": %.9f}", d ? ", " : "", mean[d] / sweeps);
  puts("]}");
}
