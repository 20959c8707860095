/* A set of clusters that gives the largest first, and on ties the one that has been in longest. */
#pragma once

#include "buffer/policy.h"
#include "util/heap.h"

/* A block has fewer than 2^CLUSTER_SIZE_BITS pages, so a size and a count share a heap key. */
enum { CLUSTER_SIZE_BITS = 15, LARGEST_CLUSTER = (1 << CLUSTER_SIZE_BITS) - 1 };

struct ranking {
    struct heap heap;
    struct heap_node *nodes; /* The key is 0 for a cluster that is not in the set. */
    uint64_t clock;
};

void ranking_init(struct ranking *ranking, const struct policy_setup *setup);
void ranking_add(struct ranking *ranking, uint32_t cluster, uint32_t size);
/* Removes and returns the first, or NO_INDEX. */
uint32_t ranking_pop(struct ranking *ranking);

/* These two do nothing, and give false, for a cluster that is not in the set. */
bool ranking_remove(struct ranking *ranking, uint32_t cluster);
/* The cluster has lost a page. With its last, it leaves. */
bool ranking_shrink(struct ranking *ranking, uint32_t cluster);

static inline bool ranking_holds(const struct ranking *ranking, uint32_t cluster)
{
    return ranking->nodes[cluster].key != 0;
}
