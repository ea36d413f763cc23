// A Cyclone DDS program that obeys the commands listed in package peers.

#include <dds/dds.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "message.h"

enum { MAX_ENDPOINTS = 64, MAX_LINE = 512, MAX_NAME = 64 };

typedef struct {
  dds_entity_t entity, waitset;
  bool is_writer, named;
} endpoint;

static dds_entity_t participant;
static endpoint endpoints[MAX_ENDPOINTS];
static unsigned endpoint_count;
static char result[MAX_LINE];

static uint8_t body_byte(uint32_t n, uint32_t i) { return (uint8_t)(n + i / 61); }

static dds_history_kind_t history_kind(int depth) {
  return depth > 0 ? DDS_HISTORY_KEEP_LAST : DDS_HISTORY_KEEP_ALL;
}

static dds_return_t create(bool is_writer, const char *arguments) {
  char topic_name[MAX_NAME];
  int named, reliable, durable, depth, durable_depth, blocking_ms;
  if (endpoint_count == MAX_ENDPOINTS ||
      sscanf(arguments, "%63s %d %d %d %d %d %d", topic_name, &named, &reliable, &durable, &depth,
             &durable_depth, &blocking_ms) != 7)
    return DDS_RETCODE_BAD_PARAMETER;
  if (durable_depth == 0) durable_depth = depth;

  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, reliable ? DDS_RELIABILITY_RELIABLE : DDS_RELIABILITY_BEST_EFFORT,
                       DDS_MSECS(blocking_ms));
  dds_qset_durability(qos, durable ? DDS_DURABILITY_TRANSIENT_LOCAL : DDS_DURABILITY_VOLATILE);
  dds_qset_history(qos, history_kind(depth), depth);
  dds_qset_durability_service(qos, 0, history_kind(durable_depth), durable_depth,
                              DDS_LENGTH_UNLIMITED, DDS_LENGTH_UNLIMITED, DDS_LENGTH_UNLIMITED);
  dds_qset_writer_data_lifecycle(qos, false);
  dds_entity_t topic =
      dds_create_topic(participant, named ? &Named_desc : &Numbered_desc, topic_name, NULL, NULL);
  dds_entity_t entity = (is_writer ? dds_create_writer : dds_create_reader)(participant, topic, qos, NULL);
  dds_delete_qos(qos);
  if (entity < 0) return entity;

  endpoint *e = &endpoints[endpoint_count++];
  *e = (endpoint){entity, dds_create_waitset(participant), is_writer, named};
  dds_guid_t guid;
  dds_get_guid(entity, &guid);
  for (size_t i = 0; i < sizeof guid.v; i++) sprintf(result + 2 * i, "%02x", guid.v[i]);
  return dds_waitset_attach(e->waitset, entity, 0);
}

static uint32_t matches(const endpoint *e) {
  if (e->is_writer) {
    dds_publication_matched_status_t status;
    dds_get_publication_matched_status(e->entity, &status);
    return status.current_count;
  }
  dds_subscription_matched_status_t status;
  dds_get_subscription_matched_status(e->entity, &status);
  return status.current_count;
}

static dds_return_t await_matches(const endpoint *e, uint32_t count) {
  uint32_t status = e->is_writer ? DDS_PUBLICATION_MATCHED_STATUS : DDS_SUBSCRIPTION_MATCHED_STATUS;
  dds_set_status_mask(e->entity, status);
  while (matches(e) != count) dds_waitset_wait(e->waitset, NULL, 0, DDS_INFINITY);
  return DDS_RETCODE_OK;
}

static dds_return_t write_samples(const endpoint *e, Numbered *m, uint32_t first, uint32_t end, uint32_t size) {
  dds_return_t status = DDS_RETCODE_OK;
  m->body = (dds_sequence_octet){._maximum = size, ._length = size, ._buffer = malloc(size)};
  for (m->n = first; m->n < end && status == DDS_RETCODE_OK; m->n++) {
    for (uint32_t i = 0; i < size; i++) m->body._buffer[i] = body_byte(m->n, i);
    status = dds_write(e->entity, m);
  }
  free(m->body._buffer);
  return status;
}

static const char *state_of(const Numbered *m, const dds_sample_info_t *info) {
  if (!info->valid_data)
    return info->instance_state == DDS_IST_NOT_ALIVE_DISPOSED ? "disposed" : "abandoned";
  for (uint32_t i = 0; i < m->body._length; i++)
    if (m->body._buffer[i] != body_byte(m->n, i)) return "corrupt";
  return "alive";
}

static dds_return_t take(const endpoint *e) {
  void *loan = NULL;
  dds_sample_info_t info;
  dds_return_t taken;
  dds_set_status_mask(e->entity, DDS_DATA_AVAILABLE_STATUS);
  while ((taken = dds_take(e->entity, &loan, &info, 1, 1)) == 0)
    dds_waitset_wait(e->waitset, NULL, 0, DDS_INFINITY);
  if (taken < 0) return taken;

  const Numbered *m = loan;
  sprintf(result, "%s %lu %u %u", state_of(m, &info), e->named ? strtoul(m->name, NULL, 10) : m->id,
          info.valid_data ? m->n : 0, info.valid_data ? m->body._length : 0);
  return dds_return_loan(e->entity, &loan, taken);
}

static dds_return_t obey(const char *verb, const char *arguments) {
  if (!strcmp(verb, "participant")) return participant = dds_create_participant(DDS_DOMAIN_DEFAULT, NULL, NULL);
  if (!strcmp(verb, "writer")) return create(true, arguments);
  if (!strcmp(verb, "reader")) return create(false, arguments);

  unsigned index, value = 0, first = 0, end = 0, size = 0;
  if (sscanf(arguments, "%u %u %u %u %u", &index, &value, &first, &end, &size) < 1 || index >= endpoint_count)
    return DDS_RETCODE_BAD_PARAMETER;
  const endpoint *e = &endpoints[index];
  if (!strcmp(verb, "matches")) return await_matches(e, value);
  if (!strcmp(verb, "acknowledged")) return dds_wait_for_acks(e->entity, DDS_INFINITY);
  if (!strcmp(verb, "take")) return take(e);
  if (!strcmp(verb, "close")) return dds_delete(e->entity);

  char name[MAX_NAME];
  sprintf(name, "%u", value);
  Numbered m = {.id = value, .name = name};
  if (!strcmp(verb, "write")) return write_samples(e, &m, first, end, size);
  if (!strcmp(verb, "dispose")) return dds_dispose(e->entity, &m);
  if (!strcmp(verb, "unregister")) return dds_unregister_instance(e->entity, &m);
  return DDS_RETCODE_UNSUPPORTED;
}

int main(void) {
  char line[MAX_LINE], verb[MAX_NAME];
  int length;
  while (fgets(line, sizeof line, stdin) && sscanf(line, "%63s%n", verb, &length) == 1) {
    result[0] = '\0';
    dds_return_t status = obey(verb, line + length);
    if (status < 0)
      printf("failed %s\n", dds_strretcode(status));
    else
      printf("done %s\n", result);
    fflush(stdout);
  }
  return dds_delete(DDS_CYCLONEDDS_HANDLE) < 0;
}
