/* The connections to the socket. One at a time is attached, and drives the PCI function. */
#pragma once

#include "host_if/vfio_user/function.h"
#include "host_if/vfio_user/message.h"

enum { MOST_PEERS = 16 };

struct peer {
    bool connected;
    bool held; /* Its inbox has a message that needs the drive. It stays until that is answered. */
    int socket;
    uint64_t last_heard; /* By `ticks`. */
    struct inbox inbox;
};

/* Set `function`, and zero the rest. */
struct peers {
    struct function *function;
    struct peer *attached;
    uint32_t held; /* How many are. */
    uint64_t ticks;
    struct peer all[MOST_PEERS];
};

/* False while all are attached or held. */
bool peers_can_admit(const struct peers *peers);
/* Takes over a non-blocking socket. If there is no room, the longest silent bystander goes. */
uint32_t peers_admit(struct peers *peers, int socket);
/* Answers what the peer has sent so far, up to a fair share. It never enters the firmware. */
void peers_serve(struct peers *peers, uint32_t index);
/*
 * Runs controller_work(), answers the held peers, and drops a client that has taken shared memory
 * away unannounced.
 */
bool peers_work(struct peers *peers);
void peers_drop(struct peers *peers, struct peer *peer);
/* Closes every socket, and leaves the function as it is. */
void peers_close(struct peers *peers);
