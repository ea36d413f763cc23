// The Shapes program on Cyclone DDS.

#include <dds/dds.h>
#include <string.h>

#include "shape.h"
#include "shapes.h"

static dds_entity_t endpoints[MAX_TOPICS];
static char topic_names[MAX_TOPICS][MAX_NAME];

static dds_return_t check(dds_return_t result) {
  if (result < 0) fail(dds_strretcode(result));
  return result;
}

static dds_qos_t *group_qos(void) {
  dds_qos_t *qos = dds_create_qos();
  if (opt.partition) dds_qset_partition1(qos, opt.partition);
  const char *scopes = "itg";  // in the order of the enumeration
  dds_qset_presentation(qos, strchr(scopes, opt.scope) - scopes, opt.coherent, opt.ordered);
  return qos;
}

static dds_qos_t *endpoint_qos(void) {
  dds_qos_t *qos = dds_create_qos();
  dds_qset_reliability(qos, opt.best_effort ? DDS_RELIABILITY_BEST_EFFORT : DDS_RELIABILITY_RELIABLE, DDS_SECS(30));
  const char *durabilities = "vltp";
  dds_qset_durability(qos, strchr(durabilities, opt.durability) - durabilities);
  dds_history_kind_t history = opt.depth ? DDS_HISTORY_KEEP_LAST : DDS_HISTORY_KEEP_ALL;
  dds_qset_history(qos, history, opt.depth);
  // This, and not the history, is what Cyclone keeps for readers that join late.
  dds_qset_durability_service(qos, 0, history, opt.depth, DDS_LENGTH_UNLIMITED, DDS_LENGTH_UNLIMITED,
                              DDS_LENGTH_UNLIMITED);
  dds_data_representation_id_t representation =
      opt.version == 2 ? DDS_DATA_REPRESENTATION_XCDR2 : DDS_DATA_REPRESENTATION_XCDR1;
  dds_qset_data_representation(qos, 1, &representation);
  if (opt.deadline) dds_qset_deadline(qos, DDS_MSECS(opt.deadline));
  if (opt.lifespan) dds_qset_lifespan(qos, DDS_MSECS(opt.lifespan));
  if (opt.separation) dds_qset_time_based_filter(qos, DDS_MSECS(opt.separation));
  if (opt.strength >= 0) {
    dds_qset_ownership(qos, DDS_OWNERSHIP_EXCLUSIVE);
    dds_qset_ownership_strength(qos, opt.strength);
  }
  dds_qset_writer_data_lifecycle(qos, false);
  return qos;
}

static void report(dds_entity_t endpoint) {
  static const struct {
    uint32_t mask;
    const char *name;
  } statuses[] = {
      {DDS_PUBLICATION_MATCHED_STATUS, "publication_matched"},
      {DDS_SUBSCRIPTION_MATCHED_STATUS, "subscription_matched"},
      {DDS_OFFERED_INCOMPATIBLE_QOS_STATUS, "offered_incompatible_qos"},
      {DDS_REQUESTED_INCOMPATIBLE_QOS_STATUS, "requested_incompatible_qos"},
      {DDS_OFFERED_DEADLINE_MISSED_STATUS, "offered_deadline_missed"},
      {DDS_REQUESTED_DEADLINE_MISSED_STATUS, "requested_deadline_missed"},
      {DDS_LIVELINESS_CHANGED_STATUS, "liveliness_changed"},
  };
  uint32_t changed;
  check(dds_take_status(endpoint, &changed, 0));
  for (size_t i = 0; i < sizeof statuses / sizeof *statuses; i++)
    if (changed & statuses[i].mask) printf("on_%s()\n", statuses[i].name);
}

static void print(int topic, const ShapeType *s) {
  print_sample(topic_names[topic], s->color, s->x, s->y, s->shapesize, s->additional_payload_size._buffer,
               s->additional_payload_size._length);
}

static void publish(void) {
  ShapeType s = {.additional_payload_size = {opt.payload, opt.payload, memset(malloc(opt.payload), 255, opt.payload)}};
  for (int round = 0; plays(round); round++) {
    s.x = x_in(round), s.y = y_in(round), s.shapesize = size_in(round);
    for (int t = 0; t < opt.topics; t++) {
      report(endpoints[t]);
      for (int i = 0; i < opt.instances; i++) {
        numbered(s.color, opt.color, i);
        if (opt.echo) print(t, &s);
        check(dds_write(endpoints[t], &s));
      }
    }
  }
  for (int t = 0; t < opt.topics; t++) {
    for (int i = 0; opt.final_state && i < opt.instances; i++) {
      numbered(s.color, opt.color, i);
      check((opt.final_state == 'd' ? dds_dispose : dds_unregister_instance)(endpoints[t], &s));
    }
    check(dds_wait_for_acks(endpoints[t], DDS_SECS(30)));
  }
}

static void subscribe(void) {
  enum { BATCH = 4096 };
  static void *samples[BATCH];
  static dds_sample_info_t infos[BATCH];
  for (int round = 0; plays(round); round++) {
    for (int t = 0; t < opt.topics; t++) {
      samples[0] = NULL;  // asks for a loan
      int count = check((opt.read ? dds_read : dds_take)(endpoints[t], samples, infos, BATCH, BATCH));
      report(endpoints[t]);
      for (int i = 0; i < count; i++) {
        const ShapeType *s = samples[i];
        if (infos[i].valid_data) print(t, s);
        // A change of state comes with the instance's samples, if it has any.
        if (infos[i].instance_state != DDS_IST_ALIVE && infos[i].sample_rank == 0)
          print_notice(topic_names[t], s->color, infos[i].instance_state == DDS_IST_NOT_ALIVE_DISPOSED);
      }
      if (count > 0) check(dds_return_loan(endpoints[t], samples, count));
    }
  }
}

static bool has_color(const void *sample, void *color) { return !strcmp(((const ShapeType *)sample)->color, color); }

int main(int argc, char **argv) {
  begin(argc, argv);
  if (opt.filter) fail("Cyclone DDS has no filters in SQL");
  dds_entity_t participant = check(dds_create_participant(opt.domain, NULL, NULL));
  dds_entity_t group = check((opt.publish ? dds_create_publisher : dds_create_subscriber)(participant, group_qos(), NULL));
  for (int t = 0; t < opt.topics; t++) {
    const char *name = numbered(topic_names[t], opt.topic, t);
    dds_entity_t topic = check(dds_create_topic(participant, &ShapeType_desc, name, NULL, NULL));
    printf("Create topic: %s\n", name);
    if (!opt.publish && opt.color) check(dds_set_topic_filter_and_arg(topic, has_color, (void *)opt.color));
    endpoints[t] = check((opt.publish ? dds_create_writer : dds_create_reader)(group, topic, endpoint_qos(), NULL));
    print_created(name);
  }
  (opt.publish ? publish : subscribe)();
  return dds_delete(DDS_CYCLONEDDS_HANDLE) < 0;
}
