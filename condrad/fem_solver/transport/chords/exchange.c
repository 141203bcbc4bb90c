/* The exchange matrix: the sum over all chords of

    a(S, w) = double integral of exp(-|tau - tau'|) dS(tau) dw(tau'),

where tau is the optical depth along the chord, and dS includes the jumps at its ends. On a segment S is the polynomial
through its samples, and the integrals are exact however thick the segment is.
*/

#include "trace.h"

#include "functions.h"

#include "gather.h"

#include "bundle.h"

static inline void add_end(const Medium *medium, const Segment *end, double weight, double absorbed[POLARS][FUNCTIONS],
                           double emitted[POLARS][FUNCTIONS], double *restrict block) {
    double values[FUNCTIONS] = {0};
    basis_at(medium, end->reference[0], values);
    for (int i = 0; i < FUNCTIONS; i++)
        for (int p = 0; p < POLARS; p++)
            emitted[p][i] = values[i], absorbed[p][i] = weight * medium->sine_weights[p] * values[i];
    for (int i = 0; i < NODES; i++)
        for (int j = 0; j < NODES; j++) block[i * FUNCTIONS + j] += weight * values[i] * values[j];
}

/* Add to a block the form whose values on the samples' polynomials are `form`, for the first `count` functions. */
static inline void add_form(const double *form, double values[SAMPLES][FUNCTIONS], int count, const double *signs,
                            double *restrict block) {
    double half[SAMPLES][FUNCTIONS] = {{0}};
    for (int m = 0; m < SAMPLES; m++)
        for (int n = 0; n < SAMPLES; n++)
            for (int j = 0; j < count; j++) half[m][j] += form[m * SAMPLES + n] * values[n][j] * (ORDER ? signs[j] : 1);
    for (int i = 0; i < count; i++)
        for (int j = 0; j < count; j++) {
            double sum = 0;
            for (int m = 0; m < SAMPLES; m++) sum += values[m][i] * half[m][j];
            block[i * count + j] += sum;
        }
}

/* A moment of the intensity is that of the source over its albedo. Add the `mass` that says so to each degree's pairs. */
static inline void add_albedos(const Tables *tables, double mass, const double *albedos, const int *degrees,
                               double values[SAMPLES][FUNCTIONS], const double *signs, double *restrict block) {
    double half[SAMPLES][FUNCTIONS] = {{0}};
    for (int j = NODES; j < FUNCTIONS; j++) {
        double factor = signs[j] * mass * (1 / albedos[degrees[j] - 1] - 1);
        for (int m = 0; m < SAMPLES; m++)
            for (int n = 0; n < SAMPLES; n++) half[m][j] += factor * tables->mass[m * SAMPLES + n] * values[n][j];
    }
    for (int i = NODES; i < FUNCTIONS; i++)
        for (int j = NODES; j < FUNCTIONS; j++) {
            double sum = 0;
            for (int m = 0; m < SAMPLES; m++) sum += values[m][i] * half[m][j];
            block[i * FUNCTIONS + j] += degrees[i] == degrees[j] ? sum : 0;
        }
}

/* The segment's diffusion limit is added to `limit`, unless that is null. `albedos` are those of the degrees from 1 on.
   The test functions look backward, which makes the form symmetric. */
static inline void add_segment(const Medium *medium, const Segment *segment, double weight, const double *albedos,
                               const int *degrees, const double *signs, double *dimming, double absorbed[POLARS][FUNCTIONS],
                               double emitted[POLARS][FUNCTIONS], double *restrict block, double *restrict limit) {
    const Tables *tables = medium->tables;
    double values[VARIANTS][SAMPLES][FUNCTIONS], form[SAMPLES * SAMPLES], sums[VARIANTS][MOMENTS] = {{0}}, of_stiffness = 0;
    functions_on(medium, segment, values);
    for (int p = 0; p < POLARS; p++) {
        double depth = medium->extinction[segment->element] * segment->length / medium->sines[p];
        double share = weight * medium->sine_weights[p], moments[MOMENTS], reach[SAMPLES] = {0};
        double(*own)[FUNCTIONS] = values[p % VARIANTS];
        dimming[p] = exponential_moments(depth, MOMENTS, moments);
        sums[p % VARIANTS][0] += share * 2 * depth * dimming[p];
        if (depth > 1e-7) of_stiffness += share * 2 / depth; /* Else round-off would outweigh it. */
        for (int k = 1; k < MOMENTS; k++) sums[p % VARIANTS][k] += share * depth * depth * moments[k];
        for (int k = 0; k < SAMPLES; k++)
            for (int n = 0; n < SAMPLES; n++) reach[n] += depth * moments[k] * tables->monomials[k][n];
        for (int i = 0; i < FUNCTIONS; i++) {
            double in = 0, out = 0;
            for (int n = 0; n < SAMPLES; n++) in += reach[n] * own[n][i], out += reach[SAMPLES - 1 - n] * own[n][i];
            absorbed[p][i] = share * in * (ORDER ? signs[i] : 1), emitted[p][i] = out;
        }
        if (ORDER) add_albedos(tables, share * 2 * depth, albedos, degrees, own, signs, block);
    }
    for (int v = 0; v < VARIANTS; v++) {
        for (int n = 0; n < SAMPLES * SAMPLES; n++) {
            double sum = sums[v][0] * tables->mass[n];
            for (int k = 1; k < MOMENTS; k++) sum -= sums[v][k] * tables->overlap[k][n];
            form[n] = sum;
        }
        add_form(form, values[v], FUNCTIONS, signs, block);
    }
    if (!limit) return;
    for (int n = 0; n < SAMPLES * SAMPLES; n++) form[n] = of_stiffness * tables->stiffness[n];
    add_form(form, values[0], NODES, signs, limit);
}

/* Add each pair of segments to one side of the diagonal of `matrix`, and each segment to its element's block. `places`
   are [element][FUNCTIONS], or -1. An element that is `opaque` sums its diffusion limit too. Gives the number of chords
   that were lost, or -1 for want of memory. */
int64_t add_chords(const Medium *medium, const Launch *launches, int64_t count, const int32_t *places,
                   const double *opaque, const double *albedos, double *blocks, double *limits, double *matrix,
                   int64_t size) {
    Bundle *bundle = new_bundle(matrix, size);
    if (!bundle) return -1;
    int degrees[FUNCTIONS];
    double signs[FUNCTIONS];
    for (int i = 0; i < FUNCTIONS; i++) degrees[i] = degree_of(i), signs[i] = degrees[i] % 2 ? -1 : 1;
    int64_t lost = 0;
    for (const Launch *launch = launches; launch < launches + count;) {
        Walk *walks = bundle->walks, *end = walks;
        for (; end < walks + BUNDLE && launch < launches + count; launch++)
            if (!trace(medium, launch, &end->chord)) lost++;
            else if (end->chord.first->element >= 0) set_out(end++);
        for (int64_t element; (element = next_element(walks, end - walks)) >= 0;) {
            double *block = blocks + element * FUNCTIONS * FUNCTIONS;
            double *limit = opaque[element] ? limits + element * NODES * NODES : NULL;
            int inside = 0;
            for (Walk *walk = walks; walk < end; walk++) {
                if (walk->next > walk->chord.last || walk->next->element != element) continue;
                const Segment *segment = walk->next++;
                double weight = 1 / walk->chord.density;
                bundle->inside[inside++] = walk, walk->depth += medium->extinction[element] * segment->length;
                memset(walk->dimming, 0, sizeof walk->dimming);
                if (segment->length == 0) add_end(medium, segment, weight, walk->absorbed, walk->emitted, block);
                else add_segment(medium, segment, weight, albedos + element * ORDER, degrees, signs, walk->dimming,
                                 walk->absorbed, walk->emitted, block, limit);
            }
            absorb(bundle, inside, places + element * FUNCTIONS);
            for (int w = 0; w < inside; w++) pass(bundle->inside[w], places + element * FUNCTIONS);
        }
    }
    free_bundle(bundle);
    return lost;
}

/* Add half of each element's block, since the transpose follows. */
void add_blocks(const int32_t *places, const double *blocks, int64_t count, double *matrix, int64_t size) {
    for (const int32_t *own = places; own < places + count * FUNCTIONS; own += FUNCTIONS)
        for (int i = 0; i < FUNCTIONS; i++)
            for (int j = 0; j < FUNCTIONS; j++, blocks++)
                if (own[i] >= 0 && own[j] >= 0) matrix[own[i] * size + own[j]] += *blocks / 2;
}

/* Add to a matrix its transpose, in tiles that fit the cache. */
void add_transpose(double *matrix, int64_t size) {
    for (int64_t top = 0; top < size; top += 32)
        for (int64_t left = 0; left <= top; left += 32)
            for (int64_t i = top; i < top + 32 && i < size; i++)
                for (int64_t j = left; j < left + 32 && j <= i; j++)
                    matrix[i * size + j] = matrix[j * size + i] += matrix[i * size + j];
}
