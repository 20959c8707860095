/* The controller's registers. Those of features that are not on offer read as zero. */
#include "host_if/nvme/doorbells.h"
#include "host_if/nvme/faults.h"
#include "host_if/nvme/queues.h"

enum {
    READY_TIMEOUT = 120, /* In half seconds: recovering a large image takes a while. */
    CONFIGURATION_BITS = 0x00fffff1,
    ADMIN_SIZE_BITS = 0x0fff0fff,
};

#define CAPABILITIES                                                                               \
    ((uint64_t)(MOST_QUEUE_ENTRIES - 1) << NVME_CAP_MQES_SHIFT |                                   \
     UINT64_C(1) << NVME_CAP_CQR_SHIFT | (uint64_t)READY_TIMEOUT << NVME_CAP_TO_SHIFT |            \
     (uint64_t)NVME_CAP_CSS_NVM << NVME_CAP_CSS_SHIFT)

static void enable(struct controller *controller)
{
    uint32_t configuration = controller->configuration;
    uint32_t sq_size = NVME_AQA_ASQS(controller->admin_sizes) + 1;
    uint32_t cq_size = NVME_AQA_ACQS(controller->admin_sizes) + 1;
    if (NVME_CC_MPS(configuration) || NVME_CC_CSS(configuration) != NVME_CC_CSS_NVM ||
        NVME_CC_AMS(configuration) != NVME_CC_AMS_RR || sq_size < 2 || cq_size < 2) {
        controller_stick(controller, "the guest enabled it with settings that it does not offer");
        return;
    }
    controller_power_on(controller);
    controller->epoch.state = READY;
    controller->epoch.shut_down = false;
    queue_create_cq(controller, 0, controller->admin_cq, cq_size)->interrupts = true;
    queue_create_sq(controller, 0, controller->admin_sq, sq_size, 0);
}

/* Commands in flight still complete, and no more are fetched. */
static void shut_down(struct controller *controller)
{
    struct ssd_result result = ssd_shut_down(controller->ssd, controller_now(controller));
    controller_check_halt(controller);
    controller->epoch.shut_down = true;
    controller->epoch.shut_down_at =
        controller->halted ? 0 : max_u64(result.done_at, controller->last_done);
}

static void configure(struct controller *controller, uint32_t value)
{
    bool was_enabled = NVME_CC_EN(controller->configuration);
    if (was_enabled && !NVME_CC_EN(value))
        controller_disable(controller);
    controller->configuration = value & CONFIGURATION_BITS;
    if (!was_enabled && NVME_CC_EN(value))
        enable(controller);
    if (NVME_CC_SHN(value) != NVME_CC_SHN_NONE && !controller->epoch.shut_down)
        shut_down(controller);
}

static uint32_t status(struct controller *controller)
{
    const struct epoch *epoch = &controller->epoch;
    uint32_t ready = epoch->sqs[0].ring.size != 0;
    uint32_t fatal = epoch->state == STUCK || controller->halted;
    uint32_t shutdown = NVME_CSTS_SHST_NORMAL;
    if (epoch->shut_down) {
        bool over = controller_now(controller) >= epoch->shut_down_at;
        /* Whatever is due must be posted before the host hears that all is over. */
        controller_work(controller);
        shutdown =
            over && !controller->flights.requests ? NVME_CSTS_SHST_CMPLT : NVME_CSTS_SHST_OCCUR;
    }
    return ready << NVME_CSTS_RDY_SHIFT | fatal << NVME_CSTS_CFS_SHIFT |
           shutdown << NVME_CSTS_SHST_SHIFT;
}

static uint32_t half(uint64_t value, uint32_t offset)
{
    return (uint32_t)(offset % sizeof value ? value >> 32 : value);
}

static void set_queue_base(uint64_t *base, uint32_t offset, uint32_t value)
{
    *base = offset % sizeof *base ? join_dwords(value, (uint32_t)*base)
                                  : join_dwords((uint32_t)(*base >> 32), value - value % HOST_PAGE);
}

uint32_t controller_read(struct controller *controller, uint32_t offset)
{
    switch (offset) {
    case NVME_REG_CAP:
    case NVME_REG_CAP + 4:
        return half(CAPABILITIES, offset);
    case NVME_REG_VS:
        return NVME_VERSION;
    case NVME_REG_CC:
        return controller->configuration;
    case NVME_REG_CSTS:
        return status(controller);
    case NVME_REG_AQA:
        return controller->admin_sizes;
    case NVME_REG_ASQ:
    case NVME_REG_ASQ + 4:
        return half(controller->admin_sq, offset);
    case NVME_REG_ACQ:
    case NVME_REG_ACQ + 4:
        return half(controller->admin_cq, offset);
    default:
        return 0;
    }
}

void controller_write(struct controller *controller, uint32_t offset, uint32_t value)
{
    switch (offset) {
    case NVME_REG_CC:
        configure(controller, value);
        break;
    case NVME_REG_AQA:
        controller->admin_sizes = value & ADMIN_SIZE_BITS;
        break;
    case NVME_REG_ASQ:
    case NVME_REG_ASQ + 4:
        set_queue_base(&controller->admin_sq, offset, value);
        break;
    case NVME_REG_ACQ:
    case NVME_REG_ACQ + 4:
        set_queue_base(&controller->admin_cq, offset, value);
        break;
    default:
        if (offset >= DOORBELLS_AT)
            doorbell_ring(controller, (offset - DOORBELLS_AT) / 4, value);
    }
}
