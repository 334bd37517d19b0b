/* tests/cases/core/pond.blog. */
#include "common.h"
enum { CATCHES = 7, MOST = 64 };
static const int SEEN[CATCHES] = {1, 1, 1, 0, 1, 1, 1};
static const double LOOKS[2][2] = {{0.9, 0.1}, {0.05, 0.95}}; /* [spotted][looks spotted] */

int main(int argc, char **argv) {
  start(argv);
  int n = 4, fish[CATCHES], spotted[MOST] = {0}, caught[MOST];
  long count[MOST] = {0}, same = 0;
  double total[MOST], odds[MOST], birth[MOST];
  for (int k = 1; k < MOST; k++) birth[k] = 4.0 / (k + 1) * pow(k / (k + 1.0), CATCHES);
  for (long s = -WARMUP; s < sweeps; s++) {
    for (int f = 0; f < n; f++) caught[f] = 0, odds[f] = 0.3 / 0.7;
    for (int c = 0; c < CATCHES; c++) {
      double t = 0;
      for (int f = 0; f < n; f++) total[f] = t += LOOKS[spotted[f]][SEEN[c]];
      int f = fish[c] = pick(total, n);
      caught[f]++, odds[f] *= LOOKS[1][SEEN[c]] / LOOKS[0][SEEN[c]];
    }
    for (int f = 0; f < n; f++) spotted[f] = uniform() * (1 + odds[f]) < odds[f];
    if (s >= 0) count[n]++, same += fish[0] == fish[1];
    updates += CATCHES + n + 2;
    for (int move = 0; move < 2; move++) {
      if (bits() & 1) {
        if (n < MOST - 1 && uniform() < birth[n]) spotted[n] = uniform() < 0.3, caught[n++] = 0;
      } else {
        int f = below(n);
        if (!caught[f] && uniform() * birth[n - 1] < 1) n--, spotted[f] = spotted[n], caught[f] = caught[n];
      }
    }
  }
  open_report();
  printf("{\"probs\": {");
  for (int k = 1; k < 30; k++) printf("%s\"%d\": %.9f", k > 1 ? ", " : "", k, 1.0 * count[k] / sweeps);
  printf("}}, {\"probs\": {\"true\": %.9f, \"false\": %.9f}}]}\n", 1.0 * same / sweeps, 1 - 1.0 * same / sweeps);
}
