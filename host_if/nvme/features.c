/* Get and Set Features. All can be changed and none saved: a reset brings back the defaults. */
#include "host_if/nvme/commands.h"
#include "host_if/nvme/events.h"
#include "host_if/nvme/fdp.h"

enum {
    LAST_QUEUE = CONTROLLER_QUEUES - 2, /* Counted from 0, without the admin pair. */
    PER_NAMESPACE = 1 << 1,
    CHANGEABLE = 1 << 2,
};

const struct features default_features = {
    .arbitration = 4, /* Bursts of 16 commands. */
    .queue_counts = LAST_QUEUE << 16 | LAST_QUEUE,
    .over_temperature = WARNING_TEMPERATURE,
};

struct feature {
    /* A dword of struct features, and the bits of it that the host may set. */
    size_t offset;
    uint32_t mask;
    /* In place of those. A setter also checks the value. */
    uint16_t (*get)(struct controller *controller, struct task *task, bool current);
    command_fn *set;
    bool per_namespace, needs_handles;
};

#define STORED(field, settable) .offset = offsetof(struct features, field), .mask = (settable)

static uint16_t set_power(struct controller *controller, struct task *task)
{
    /* There is one power state, and the specification defines workload hints up to 2. */
    if (bits(task->command.cdw11, 4, 0) != 0 || bits(task->command.cdw11, 7, 5) > 2)
        return NVME_SC_INVALID_FIELD;
    controller->epoch.features.power = bits(task->command.cdw11, 7, 0);
    return NVME_SC_SUCCESS;
}

/* NULL unless dword 11 names a threshold of the composite temperature. */
static uint32_t *threshold(struct features *features, uint32_t dword, bool setting)
{
    uint32_t sensor = bits(dword, 19, 16);
    uint32_t side = bits(dword, 21, 20);
    bool all_sensors = setting && sensor == 0xf;
    if ((sensor != 0 && !all_sensors) || side > 1)
        return NULL;
    return side == 0 ? &features->over_temperature : &features->under_temperature;
}

static uint16_t get_threshold(struct controller *controller, struct task *task, bool current)
{
    struct features features = current ? controller->epoch.features : default_features;
    const uint32_t *value = threshold(&features, task->command.cdw11, false);
    if (!value)
        return NVME_SC_INVALID_FIELD;
    task->result = bits(task->command.cdw11, 21, 16) << 16 | *value;
    return NVME_SC_SUCCESS;
}

static uint16_t set_threshold(struct controller *controller, struct task *task)
{
    uint32_t *value = threshold(&controller->epoch.features, task->command.cdw11, true);
    if (!value)
        return NVME_SC_INVALID_FIELD;
    *value = bits(task->command.cdw11, 15, 0);
    return NVME_SC_SUCCESS;
}

static uint16_t set_error_recovery(struct controller *controller, struct task *task)
{
    /* Errors for deallocated blocks are not on offer. The drive never retries: any limit holds. */
    if (bit(task->command.cdw11, 16))
        return NVME_SC_INVALID_FIELD;
    controller->epoch.features.error_recovery = bits(task->command.cdw11, 15, 0);
    return NVME_SC_SUCCESS;
}

static uint16_t get_write_cache(struct controller *controller, struct task *task, bool current)
{
    task->result = !current || ssd_write_cache(controller->ssd);
    return NVME_SC_SUCCESS;
}

static uint16_t set_write_cache(struct controller *controller, struct task *task)
{
    bool on = bit(task->command.cdw11, 0);
    struct ssd_result result =
        IN_FIRMWARE(controller, ssd_set_write_cache(controller->ssd, on, task->now));
    return command_outcome(controller, task, result);
}

static uint16_t set_queue_counts(struct controller *controller, struct task *task)
{
    struct epoch *epoch = &controller->epoch;
    uint32_t sqs = bits(task->command.cdw11, 15, 0);
    uint32_t cqs = bits(task->command.cdw11, 31, 16);
    for (uint16_t id = 1; id <= epoch->highest_queue; id++) {
        if (epoch->cqs[id].ring.size)
            return NVME_SC_CMD_SEQ_ERROR;
    }
    if (sqs == UINT16_MAX || cqs == UINT16_MAX)
        return NVME_SC_INVALID_FIELD;
    /* The grant may exceed the request, and may not change between resets: so it is all. */
    task->result = epoch->features.queue_counts;
    return NVME_SC_SUCCESS;
}

static uint16_t get_vector(struct controller *controller, struct task *task, bool current)
{
    uint32_t number = bits(task->command.cdw11, 15, 0);
    if (number >= CONTROLLER_VECTORS)
        return NVME_SC_INVALID_FIELD;
    bool uncoalesced = number == 0 || (current && controller->epoch.vectors[number].uncoalesced);
    task->result = (uint32_t)uncoalesced << 16 | number;
    return NVME_SC_SUCCESS;
}

static uint16_t set_vector(struct controller *controller, struct task *task)
{
    uint32_t number = bits(task->command.cdw11, 15, 0);
    if (number >= CONTROLLER_VECTORS)
        return NVME_SC_INVALID_FIELD;
    controller->epoch.vectors[number].uncoalesced = bit(task->command.cdw11, 16);
    return NVME_SC_SUCCESS;
}

static uint16_t set_events(struct controller *controller, struct task *task)
{
    /* The low byte chooses among the critical warnings; the only notice is for zones. */
    uint32_t notices = ssd_sizes(controller->ssd)->zones.count ? NVME_CTRL_OAES_ZD : 0;
    if (bits(task->command.cdw11 & ~notices, 31, 8))
        return NVME_SC_INVALID_FIELD;
    controller->epoch.features.events = task->command.cdw11;
    return NVME_SC_SUCCESS;
}

static uint16_t get_timestamp(struct controller *controller, struct task *task, bool current)
{
    struct nvme_timestamp data =
        current ? timestamp_of(controller, task->now) : (struct nvme_timestamp){0};
    return copy_to_host(controller, task, &data, sizeof data);
}

static uint16_t set_timestamp(struct controller *controller, struct task *task)
{
    uint64_t data = 0;
    uint16_t status = copy_from_host(controller, task, &data, sizeof data);
    if (status)
        return status;
    controller->epoch.timestamp = data % (UINT64_C(1) << 48);
    controller->epoch.timestamp_at = task->now;
    controller->epoch.timestamp_set = true;
    return NVME_SC_SUCCESS;
}

static const struct feature features[] = {
    [NVME_FEAT_FID_ARBITRATION] = {STORED(arbitration, 0xffffff07)},
    [NVME_FEAT_FID_POWER_MGMT] = {STORED(power, 0), .set = set_power},
    [NVME_FEAT_FID_TEMP_THRESH] = {.get = get_threshold, .set = set_threshold},
    [NVME_FEAT_FID_ERR_RECOVERY] = {STORED(error_recovery, 0), .set = set_error_recovery,
                                    .per_namespace = true},
    [NVME_FEAT_FID_VOLATILE_WC] = {.get = get_write_cache, .set = set_write_cache},
    [NVME_FEAT_FID_NUM_QUEUES] = {STORED(queue_counts, 0), .set = set_queue_counts},
    [NVME_FEAT_FID_IRQ_COALESCE] = {STORED(coalescing, 0xffff)},
    [NVME_FEAT_FID_IRQ_CONFIG] = {.get = get_vector, .set = set_vector},
    [NVME_FEAT_FID_WRITE_ATOMIC] = {STORED(atomicity, 1)},
    [NVME_FEAT_FID_ASYNC_EVENT] = {STORED(events, 0), .set = set_events},
    [NVME_FEAT_FID_TIMESTAMP] = {.get = get_timestamp, .set = set_timestamp},
    [NVME_FEAT_FID_FDP] = {.get = fdp_get_mode, .set = fdp_set_mode, .needs_handles = true},
    [NVME_FEAT_FID_FDP_EVENTS] = {.get = fdp_get_events,
                                  .set = fdp_set_events,
                                  .per_namespace = true,
                                  .needs_handles = true},
};

static uint16_t find_feature(const struct controller *controller, const struct task *task,
                             const struct feature **found)
{
    uint32_t id = bits(task->command.cdw10, 7, 0);
    uint32_t nsid = task->command.nsid;
    if (id >= COUNT_OF(features) || (!features[id].mask && !features[id].set) ||
        (features[id].needs_handles && !controller->has_handles))
        return NVME_SC_INVALID_FIELD;
    *found = &features[id];
    return nsid <= NAMESPACE_ID || nsid == NVME_NSID_ALL ? NVME_SC_SUCCESS : NVME_SC_INVALID_NS;
}

static uint32_t *stored(struct features *values, const struct feature *feature)
{
    return (uint32_t *)((char *)values + feature->offset);
}

uint16_t admin_get_features(struct controller *controller, struct task *task)
{
    const struct feature *feature;
    uint16_t status = find_feature(controller, task, &feature);
    if (status)
        return status;
    uint32_t select = bits(task->command.cdw10, 10, 8);
    if (select > NVME_GET_FEATURES_SEL_SUPPORTED)
        return NVME_SC_INVALID_FIELD;
    if (select == NVME_GET_FEATURES_SEL_SUPPORTED) {
        task->result = CHANGEABLE | (feature->per_namespace ? PER_NAMESPACE : 0);
        return NVME_SC_SUCCESS;
    }
    bool current = select == NVME_GET_FEATURES_SEL_CURRENT;
    if (feature->get)
        return feature->get(controller, task, current);
    struct features values = current ? controller->epoch.features : default_features;
    task->result = *stored(&values, feature);
    return NVME_SC_SUCCESS;
}

uint16_t admin_set_features(struct controller *controller, struct task *task)
{
    const struct feature *feature;
    uint16_t status = find_feature(controller, task, &feature);
    if (status)
        return status;
    if (bit(task->command.cdw10, 31))
        return SPECIFIC_STATUS(NVME_SC_FEATURE_NOT_SAVEABLE);
    if (task->command.nsid == NAMESPACE_ID && !feature->per_namespace)
        return SPECIFIC_STATUS(NVME_SC_FEATURE_NOT_PER_NS);
    if (feature->set)
        status = feature->set(controller, task);
    else
        *stored(&controller->epoch.features, feature) = task->command.cdw11 & feature->mask;
    /* A threshold may have been crossed, or a warning that stands been asked for. */
    events_check_health(controller);
    return status;
}
