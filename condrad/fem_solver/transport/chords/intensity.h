/* The intensity along chords, for the fields of G and the radiative flux. */

/* The integrals of x^k exp(-depth x) over [0, 1], by whichever recurrence is stable. Gives exp(-depth). */
static inline double exponential_moments(double depth, int count, double *moments) {
    double dimming = depth < 600 ? exp(-depth) : 0;
    if (depth > 5) {
        double path = 1 / depth;
        moments[0] = (1 - dimming) * path;
        for (int k = 1; k < count; k++) moments[k] = (k * moments[k - 1] - dimming) * path;
        return dimming;
    }
    double term = 1.0 / count, sum = term;
    for (int k = count + 1; term > 1e-17; k++) sum += term *= depth / k;
    moments[count - 1] = dimming * sum;
    for (int k = count - 1; k > 0; k--) moments[k - 1] = (depth * moments[k] + dimming) * (1.0 / k);
    return dimming;
}

/* Sums over the chords in one element, from which its fields follow by least squares. */
typedef struct {
    double mass[NODES][NODES], loads[NODES][1 + DIM], spread[DIM][DIM];
} Tally;

typedef struct {
    double source[MOST_POINTS], departure[2][POLARS][SAMPLES];
} Along;

static inline double source_at(const Medium *medium, const double *sources, int element, const double *reference) {
    double values[NODES], sum = 0;
    const int32_t *places = medium->places + (int64_t)element * NODES;
    basis_at(medium, reference, values);
    for (int i = 0; i < NODES; i++) sum += places[i] < 0 ? 0 : values[i] * sources[places[i]];
    return sum;
}

/* I - S at the Gauss points of each segment, which are its even points from the third on. S is taken as a parabola
   through each three points. */
static void march(const Medium *medium, const Chord *chord, Along *along, int way, int polar) {
    int last = chord->last - chord->first, start = way > 0 ? 0 : MOST_POINTS - 1;
    double intensity = along[way > 0 ? 0 : last].source[0];
    for (int s = way > 0 ? 1 : last - 1; 0 < s && s < last; s += way) {
        const Segment *segment = chord->first + s;
        const double *source = along[s].source;
        double departure = intensity - source[start], moments[2];
        double depth = medium->extinction[segment->element] * segment->length / medium->sines[polar];
        for (int step = 1, n = start + 2 * way; step <= SAMPLES + 1; step++, n += 2 * way) {
            double width = fabs(medium->fractions[n] - medium->fractions[n - 2 * way]);
            double here = source[n], middle = source[n - way], before = source[n - 2 * way];
            departure *= exponential_moments(depth * width, 2, moments);
            departure -= (3 * here - 4 * middle + before) * moments[0] - 4 * (here - 2 * middle + before) * moments[1];
            if (step <= SAMPLES) along[s].departure[way > 0][polar][n / 2 - 1] = departure;
        }
        intensity = departure + source[MOST_POINTS - 1 - start];
    }
}

static inline void tally(const Medium *medium, const Segment *segment, const Along *along, int point, double weight,
                         Tally *to) {
    double values[NODES], direction[3], loads[1 + DIM] = {0}, mass = 0, spread = 0;
    int n = 2 * point + 2;
    basis_at(medium, segment->reference[n], values);
    memcpy(direction, segment->direction, sizeof direction);
    if (CYLINDRICAL) {
        double distance = medium->fractions[n] * segment->length;
        double x = segment->position[0] + distance * direction[0], y = segment->position[1] + distance * direction[1];
        direction[0] = (x * direction[0] + y * direction[1]) / fmax(hypot(x, y), 1e-300), direction[1] = direction[2];
    }
    for (int p = 0; p < POLARS; p++) {
        double share = weight * medium->sine_weights[p], sine = medium->sines[p];
        double forward = along->departure[1][p][point], backward = along->departure[0][p][point];
        mass += share / sine, spread += share * sine;
        loads[0] += share / sine * (along->source[n] + (forward + backward) / 2);
        for (int a = 0; a < DIM; a++) loads[1 + a] += share * direction[a] * (forward - backward) / 2;
    }
    for (int i = 0; i < NODES; i++) {
        for (int j = 0; j < NODES; j++) to->mass[i][j] += mass * values[i] * values[j];
        for (int a = 0; a <= DIM; a++) to->loads[i][a] += values[i] * loads[a];
    }
    for (int a = 0; a < DIM; a++)
        for (int b = 0; b < DIM; b++) to->spread[a][b] += spread * direction[a] * direction[b];
}

/* Add the chords to each element's tally, for the `sources` at the places. Gives 0, or -1 for want of memory. */
int64_t tally_chords(const Medium *medium, const Launch *launches, int64_t count, const double *weights,
                     const double *sources, Tally *tallies) {
    Chord *chord = malloc(sizeof *chord);
    Along *along = malloc((2 * MOST_SEGMENTS + 8) * sizeof *along);
    int64_t outcome = chord && along ? 0 : -1;
    for (const Launch *launch = launches; !outcome && launch < launches + count; launch++) {
        if (!trace(medium, launch, chord) || chord->first->element < 0) continue;
        for (const Segment *s = chord->first; s <= chord->last; s++)
            for (int n = 0; n < (s->length > 0 ? MOST_POINTS : 1); n++)
                along[s - chord->first].source[n] = source_at(medium, sources, s->element, s->reference[n]);
        for (int p = 0; p < POLARS; p++) march(medium, chord, along, 1, p), march(medium, chord, along, -1, p);
        for (const Segment *s = chord->first + 1; s < chord->last; s++)
            for (int point = 0; point < SAMPLES; point++)
                tally(medium, s, along + (s - chord->first), point, weights[point] * s->length / chord->density,
                      tallies + s->element);
    }
    free(chord), free(along);
    return outcome;
}
