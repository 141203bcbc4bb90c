/* The radiation that travels along a bundle of like chords, from the elements behind to the one that they are in.

The exchange matrix is far larger than the cache. So the chords advance together, and an entry is fetched once for all.
*/

#define BUNDLE FUNCTIONS /* Chords. Elements with more functions cost more to fetch, and pay for a larger bundle. */
#define LANES 8 /* Places that are handled together. A row of the matrix is a whole number of such groups. */
#define ROWS 8  /* Sums that are kept in registers. */

typedef double Group __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double))));

/* A chord, and what its present segment does. Its `count` `groups` of places have radiation on the way: so much is
   `arriving` at each polar angle, and the last of it set out at the optical depth `emitted_at`. That is negative for
   every other group. */
typedef struct {
    Chord chord;
    const Segment *next;
    double absorbed[POLARS][FUNCTIONS], emitted[POLARS][FUNCTIONS], dimming[POLARS], depth, *emitted_at;
    Group (*arriving)[POLARS];
    int32_t count, *groups;
} Walk;

/* For a `matrix` of `size` rows. `met` lists the groups that any of the walks `inside` an element carries. */
typedef struct {
    Walk walks[BUNDLE], *inside[BUNDLE];
    double *matrix;
    int64_t size;
    int32_t *met;
    bool *is_met;
} Bundle;

static void free_bundle(Bundle *bundle) {
    if (!bundle) return;
    free(bundle->walks->arriving), free(bundle->walks->emitted_at), free(bundle->walks->groups);
    free(bundle->met), free(bundle->is_met), free(bundle);
}

/* NULL for want of memory. */
static Bundle *new_bundle(double *matrix, int64_t size) {
    Bundle *bundle = malloc(sizeof *bundle);
    if (!bundle) return NULL;
    int64_t groups = size / LANES;
    Walk *walks = bundle->walks;
    walks->arriving = aligned_alloc(sizeof(Group), BUNDLE * groups * sizeof *walks->arriving);
    walks->emitted_at = malloc(BUNDLE * groups * sizeof *walks->emitted_at);
    walks->groups = malloc(BUNDLE * groups * sizeof *walks->groups);
    bundle->met = calloc(groups + 1, sizeof *bundle->met), bundle->is_met = calloc(groups, sizeof *bundle->is_met);
    bundle->matrix = matrix, bundle->size = size;
    if (!walks->arriving || !walks->emitted_at || !walks->groups || !bundle->met || !bundle->is_met) {
        free_bundle(bundle);
        return NULL;
    }
    for (int64_t n = 0; n < BUNDLE * groups; n++) walks->emitted_at[n] = -1;
    for (int w = 0; w < BUNDLE; w++) {
        walks[w].arriving = walks->arriving + w * groups, walks[w].emitted_at = walks->emitted_at + w * groups;
        walks[w].groups = walks->groups + w * groups, walks[w].count = 0;
    }
    return bundle;
}

/* Begin at the first end of a chord that has just been traced. */
static inline void set_out(Walk *walk) {
    for (; walk->count; walk->count--) walk->emitted_at[walk->groups[walk->count - 1]] = -1;
    walk->next = walk->chord.first, walk->depth = 0;
}

/* The element that the walk with the longest way to go meets next, or -1 when all have ended. */
static inline int32_t next_element(const Walk *walks, int count) {
    int64_t longest = -1;
    int32_t element = -1;
    for (const Walk *walk = walks; walk < walks + count; walk++)
        if (walk->chord.last - walk->next > longest) longest = walk->chord.last - walk->next, element = walk->next->element;
    return element;
}

/* Let an element absorb one group's radiation, and fetch the entries of the group `ahead`. */
static inline void absorb_group(Walk *const *walks, int count, int group, int ahead, Group *const *rows) {
    const Walk *carriers[BUNDLE];
    int carrying = 0;
    for (int w = 0; w < count; w++) carriers[carrying] = walks[w], carrying += walks[w]->emitted_at[group] >= 0;
#pragma GCC unroll 8
    for (int top = 0; top < FUNCTIONS; top += ROWS) {
        Group sums[ROWS] = {0};
        for (int i = 0; i < ROWS && top + i < FUNCTIONS; i++)
            if (rows[top + i]) __builtin_prefetch(rows[top + i] + ahead, 1);
        for (int w = 0; w < carrying; w++)
            for (int p = 0; p < POLARS; p++)
                for (int i = 0; i < ROWS && top + i < FUNCTIONS; i++)
                    sums[i] += carriers[w]->absorbed[p][top + i] * carriers[w]->arriving[group][p];
        for (int i = 0; i < ROWS && top + i < FUNCTIONS; i++)
            if (rows[top + i]) rows[top + i][group] -= sums[i];
    }
}

/* Let an element with these `places` absorb what the `count` walks inside it carry. */
static inline void absorb(Bundle *bundle, int count, const int32_t *places) {
    Group *rows[FUNCTIONS];
    for (int i = 0; i < FUNCTIONS; i++) rows[i] = places[i] < 0 ? NULL : (Group *)(bundle->matrix + places[i] * bundle->size);
    int32_t *met = bundle->met, total = 0;
    for (int w = 0; w < count; w++)
        for (int j = 0; j < bundle->inside[w]->count; j++) {
            int group = met[total] = bundle->inside[w]->groups[j];
            total += !bundle->is_met[group], bundle->is_met[group] = true;
        }
    for (int j = 0; j < total; j++) absorb_group(bundle->inside, count, met[j], met[j + 1], rows), bundle->is_met[met[j]] = false;
}

/* Let an element dim what a walk carries, and add its own emission. */
static inline void pass(Walk *walk, const int32_t *places) {
    int count = 0;
    for (int j = 0; j < walk->count; j++) {
        int group = walk->groups[j];
        for (int p = 0; p < POLARS; p++) walk->arriving[group][p] *= walk->dimming[p];
        if (walk->depth - walk->emitted_at[group] > DARKNESS) walk->emitted_at[group] = -1;
        else walk->groups[count++] = group;
    }
    for (int i = 0; i < FUNCTIONS; i++) {
        if (places[i] < 0) continue;
        int group = places[i] / LANES;
        if (walk->emitted_at[group] < 0) walk->groups[count++] = group, memset(walk->arriving + group, 0, sizeof *walk->arriving);
        walk->emitted_at[group] = walk->depth;
        for (int p = 0; p < POLARS; p++) walk->arriving[group][p][places[i] % LANES] += walk->emitted[p][i];
    }
    walk->count = count;
}
