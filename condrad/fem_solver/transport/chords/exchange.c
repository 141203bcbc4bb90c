/* The exchange matrix: the sum over all chords of

    a(S, w) = double integral of exp(-|tau - tau'|) dS(tau) dw(tau'),

where tau is the optical depth along the chord, and dS includes the jumps at its ends. On a segment S is the polynomial
through its samples, and the integrals are exact however thick the segment is.
*/

#include "trace.h"

#include "intensity.h"

#define MOMENTS (2 * SAMPLES)
#define DARKNESS 16.0 /* The optical depth past which nothing is exchanged: exp(-16) is 1e-7. */
#define MOST_SOURCES ((2 * MOST_SEGMENTS + 8) * NODES)
#define LANES 8 /* Places that are handled together. A row of the matrix is a whole number of such groups. */

typedef double Group __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* Of the Lagrange polynomials L of the samples, on [0, 1]. */
typedef struct {
    double monomials[SAMPLES][SAMPLES]; /* [power][i] */
    double mass[SAMPLES * SAMPLES], stiffness[SAMPLES * SAMPLES];
    double overlap[MOMENTS][SAMPLES * SAMPLES]; /* [power of z]: the integral of L_i(x) L_j(y) where |x - y| = z */
} Tables;

/* The groups of places whose radiation travels along the chord so far, and how much arrives at each polar angle. */
typedef struct {
    Group arriving[MOST_SOURCES][POLARS];
    double depth, emitted_at[MOST_SOURCES];
    int32_t first, count, groups[MOST_SOURCES];
} Sources;

/* Let an element absorb from the sources, dim them, and join them. `slots` gives each group's last entry. */
static inline void pass(Sources *restrict sources, int32_t *restrict slots, const int32_t *places, double depth,
                        const double *dimming, double absorbed[POLARS][NODES], double emitted[POLARS][NODES],
                        double *restrict matrix, int64_t size) {
    int first = sources->first, count = sources->count, present = 0;
    Group *rows[NODES];
    double shares[NODES][POLARS];
    for (int i = 0; i < NODES; i++) {
        if (places[i] < 0) continue;
        for (int p = 0; p < POLARS; p++) shares[present][p] = absorbed[p][i];
        rows[present++] = (Group *)(matrix + places[i] * size);
    }
    for (int j = first; j < count; j++) {
        Group arriving[POLARS];
        int group = sources->groups[j];
        for (int p = 0; p < POLARS; p++) arriving[p] = sources->arriving[j][p], sources->arriving[j][p] *= dimming[p];
        for (int i = 0; i < present; i++) {
            Group sum = rows[i][group];
            for (int p = 0; p < POLARS; p++) sum -= shares[i][p] * arriving[p];
            rows[i][group] = sum;
        }
    }
    sources->depth += depth;
    while (first < count && sources->depth - sources->emitted_at[first] > DARKNESS) first++;
    for (int i = 0; i < NODES; i++) {
        if (places[i] < 0) continue;
        int group = places[i] / LANES, slot = slots[group];
        if (slot < first || slot >= count || sources->groups[slot] != group) {
            slot = slots[group] = count++;
            sources->groups[slot] = group;
            memset(sources->arriving[slot], 0, sizeof sources->arriving[slot]);
        }
        sources->emitted_at[slot] = sources->depth;
        for (int p = 0; p < POLARS; p++) sources->arriving[slot][p][places[i] % LANES] += emitted[p][i];
    }
    sources->first = first, sources->count = count;
}

static inline void add_end(const Medium *medium, const Segment *end, double weight, double absorbed[POLARS][NODES],
                           double emitted[POLARS][NODES], double *restrict block) {
    double values[NODES];
    basis_at(medium, end->reference[0], values);
    for (int i = 0; i < NODES; i++) {
        for (int p = 0; p < POLARS; p++)
            emitted[p][i] = values[i], absorbed[p][i] = weight * medium->sine_weights[p] * values[i];
        if (medium->places[end->element * NODES + i] >= 0)
            for (int j = 0; j < NODES; j++) block[i * NODES + j] += weight * values[i] * values[j];
    }
}

/* The share `opaque` of the segment's diffusion limit is left out; the caller adds it by exact quadrature. */
static inline void add_segment(const Medium *medium, const Tables *tables, const Segment *segment, double weight,
                               double opaque, double *dimming, double absorbed[POLARS][NODES],
                               double emitted[POLARS][NODES], double *restrict block) {
    double values[SAMPLES][NODES], own[SAMPLES * SAMPLES], sums[MOMENTS] = {0}, of_mass = 0, of_stiffness = 0;
    for (int n = 0; n < SAMPLES; n++) basis_at(medium, segment->reference[n], values[n]);
    for (int p = 0; p < POLARS; p++) {
        double depth = medium->extinction[segment->element] * segment->length / medium->sines[p];
        double share = weight * medium->sine_weights[p], moments[MOMENTS], reach[SAMPLES] = {0};
        dimming[p] = exponential_moments(depth, MOMENTS, moments);
        of_mass += share * 2 * depth * dimming[p];
        if (depth > 1e-7 * opaque) of_stiffness += share * 2 * opaque / depth; /* Else round-off would outweigh it. */
        for (int k = 1; k < MOMENTS; k++) sums[k] += share * depth * depth * moments[k];
        for (int k = 0; k < SAMPLES; k++)
            for (int n = 0; n < SAMPLES; n++) reach[n] += depth * moments[k] * tables->monomials[k][n];
        for (int i = 0; i < NODES; i++) {
            double in = 0, out = 0;
            for (int n = 0; n < SAMPLES; n++) in += reach[n] * values[n][i], out += reach[SAMPLES - 1 - n] * values[n][i];
            absorbed[p][i] = share * in, emitted[p][i] = out;
        }
    }
    for (int n = 0; n < SAMPLES * SAMPLES; n++) {
        double sum = of_mass * tables->mass[n] - of_stiffness * tables->stiffness[n];
        for (int k = 1; k < MOMENTS; k++) sum -= sums[k] * tables->overlap[k][n];
        own[n] = sum;
    }
    double half[SAMPLES][NODES] = {{0}};
    for (int m = 0; m < SAMPLES; m++)
        for (int n = 0; n < SAMPLES; n++)
            for (int j = 0; j < NODES; j++) half[m][j] += own[m * SAMPLES + n] * values[n][j];
    for (int i = 0; i < NODES; i++)
        for (int j = 0; j < NODES; j++) {
            double sum = 0;
            for (int m = 0; m < SAMPLES; m++) sum += values[m][i] * half[m][j];
            block[i * NODES + j] += sum;
        }
}

/* Add each pair of segments to one side of the diagonal of `matrix`, and each segment to its element's block.
   Gives the number of chords that were lost, or -1 for want of memory. */
int64_t add_chords(const Medium *medium, const Launch *launches, int64_t count, const Tables *tables,
                   const double *opaque, double *blocks, double *matrix, int64_t size) {
    Chord *chord = malloc(sizeof *chord);
    Sources *sources = aligned_alloc(sizeof(Group), (sizeof *sources / sizeof(Group) + 1) * sizeof(Group));
    int32_t *slots = calloc(size + 1, sizeof *slots);
    int64_t lost = chord && sources && slots ? 0 : -1;
    for (const Launch *launch = launches; lost >= 0 && launch < launches + count; launch++) {
        if (!trace(medium, launch, chord)) {
            lost++;
            continue;
        }
        if (chord->first->element < 0) continue;
        sources->first = sources->count = 0, sources->depth = 0;
        for (const Segment *segment = chord->first; segment <= chord->last; segment++) {
            double absorbed[POLARS][NODES], emitted[POLARS][NODES], dimming[POLARS] = {0};
            int64_t element = segment->element;
            double *block = blocks + element * NODES * NODES, weight = 1 / chord->density;
            if (segment->length == 0) add_end(medium, segment, weight, absorbed, emitted, block);
            else add_segment(medium, tables, segment, weight, opaque[element], dimming, absorbed, emitted, block);
            double depth = medium->extinction[element] * segment->length;
            pass(sources, slots, medium->places + element * NODES, depth, dimming, absorbed, emitted, matrix, size);
        }
    }
    free(chord), free(sources), free(slots);
    return lost;
}

/* Add to a matrix its transpose, in tiles that fit the cache. */
void add_transpose(double *matrix, int64_t size) {
    for (int64_t top = 0; top < size; top += 32)
        for (int64_t left = 0; left <= top; left += 32)
            for (int64_t i = top; i < top + 32 && i < size; i++)
                for (int64_t j = left; j < left + 32 && j <= i; j++)
                    matrix[i * size + j] = matrix[j * size + i] += matrix[i * size + j];
}
