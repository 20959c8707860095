/*
 * The NVM command set. Data always passes through a buffer of ours: the firmware checksums what it
 * stores, and a guest that changed its memory meanwhile would split the two.
 */
#include <string.h>

#include "host_if/nvme/commands.h"
#include "host_if/nvme/fdp.h"

static uint16_t locate(const struct controller *controller, struct task *task, uint64_t first,
                       uint64_t count, struct ssd_request *request)
{
    unsigned shift = (unsigned)__builtin_ctz(ssd_lba_size(controller->ssd));
    uint64_t blocks = ssd_sizes(controller->ssd)->capacity >> shift;
    if (first > blocks || count > blocks - first) {
        task->bad_block = max_u64(first, blocks);
        return NVME_SC_LBA_RANGE;
    }
    request->offset = first << shift;
    request->length = count << shift;
    return NVME_SC_SUCCESS;
}

uint16_t io_decode(const struct controller *controller, struct task *task,
                   enum ssd_operation operation, struct ssd_request *request)
{
    const struct submission *command = &task->command;
    bool moves_data = bits(command->opcode, 1, 0);
    *request = (struct ssd_request){
        .operation = operation,
        .data = moves_data ? controller->bounce : NULL,
        .fua = bits(command->cdw12, 31, 16) & NVME_IO_FUA,
    };
    uint16_t status = locate(controller, task, join_dwords(command->cdw11, command->cdw10),
                             bits(command->cdw12, 15, 0) + 1, request);
    if (status == NVME_SC_SUCCESS && moves_data && request->length > controller->max_transfer)
        return NVME_SC_INVALID_FIELD;
    return status || operation == SSD_READ ? status : fdp_decode(controller, task, request);
}

static uint16_t io_read(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_READ, &request);
    if (!status)
        status = command_start(controller, task, &request);
    return status ? status : copy_to_host(controller, task, request.data, request.length);
}

static uint16_t io_write(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_WRITE, &request);
    if (!status)
        status = copy_from_host(controller, task, request.data, request.length);
    if (!status)
        status = command_start(controller, task, &request);
    if (!status && request.offset % ssd_sizes(controller->ssd)->page_size)
        controller->unaligned_writes++;
    return status;
}

static uint16_t io_compare(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_READ, &request);
    if (!status)
        status = copy_from_host(controller, task, controller->second_bounce, request.length);
    if (!status)
        status = command_start(controller, task, &request);
    if (status || !memcmp(controller->bounce, controller->second_bounce, request.length))
        return status;
    size_t same = 0;
    while (controller->bounce[same] == controller->second_bounce[same])
        same++;
    task->bad_block = (request.offset + same) / ssd_lba_size(controller->ssd);
    return MEDIA_STATUS(NVME_SC_COMPARE_FAILED);
}

static uint16_t io_verify(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_READ, &request);
    return status ? status : command_start(controller, task, &request);
}

static uint16_t io_write_zeroes(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_WRITE_ZEROES, &request);
    return status ? status : command_start(controller, task, &request);
}

static uint16_t io_write_uncorrectable(struct controller *controller, struct task *task)
{
    struct ssd_request request;
    uint16_t status = io_decode(controller, task, SSD_WRITE_ZEROES, &request);
    /* It has no FUA bit to ask with. */
    request.fua = request.uncorrectable = true;
    return status ? status : command_start(controller, task, &request);
}

static uint16_t io_flush(struct controller *controller, struct task *task)
{
    return command_start(controller, task, &(struct ssd_request){.operation = SSD_FLUSH});
}

static uint16_t io_manage_dataset(struct controller *controller, struct task *task)
{
    struct nvme_dsm_range ranges[NVME_DSM_MAX_RANGES];
    size_t count = bits(task->command.cdw10, 7, 0) + 1;
    /* The other attributes are hints, which this firmware has no use for. */
    if (!(task->command.cdw11 & NVME_DSMGMT_AD))
        return NVME_SC_SUCCESS;
    uint16_t status = copy_from_host(controller, task, ranges, count * sizeof *ranges);

    /* One bad range must leave them all untouched. */
    struct ssd_request request = {.operation = SSD_TRIM};
    for (size_t i = 0; !status && i < count; i++)
        status = locate(controller, task, ranges[i].slba, ranges[i].nlb, &request);
    for (size_t i = 0; !status && i < count; i++) {
        if (!ranges[i].nlb)
            continue;
        locate(controller, task, ranges[i].slba, ranges[i].nlb, &request);
        status = command_start(controller, task, &request);
        request.continues = true;
    }
    return status;
}

const struct opcode io_opcodes[OPCODES] = {
    [nvme_cmd_flush] = {io_flush},
    [nvme_cmd_write] = {io_write, NVME_CMD_EFFECTS_LBCC},
    [nvme_cmd_read] = {io_read},
    [nvme_cmd_write_uncor] = {io_write_uncorrectable, NVME_CMD_EFFECTS_LBCC},
    [nvme_cmd_compare] = {io_compare},
    [nvme_cmd_write_zeroes] = {io_write_zeroes, NVME_CMD_EFFECTS_LBCC},
    [nvme_cmd_dsm] = {io_manage_dataset, NVME_CMD_EFFECTS_LBCC},
    [nvme_cmd_verify] = {io_verify},
    [nvme_cmd_io_mgmt_recv] = {io_management_receive, .needs_handles = true},
    [nvme_cmd_io_mgmt_send] = {io_management_send, .needs_handles = true},
};
