// The Shapes program on Fast DDS.

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/domain/DomainParticipantListener.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <map>
#include <string>
#include <vector>

#include "shapePubSubTypes.h"
#include "shapes.h"

using namespace eprosima::fastdds::dds;
using eprosima::fastrtps::Duration_t;

namespace {

void check(ReturnCode_t code) {
  if (code != ReturnCode_t::RETCODE_OK) fail(("return code " + std::to_string(code())).c_str());
}

template <class T>
T* created(T* entity) {
  if (!entity) fail("cannot create an entity");
  return entity;
}

Duration_t milliseconds(int n) { return Duration_t(n / 1000, n % 1000 * 1000000); }

std::string nth(const char* name, int i) {
  char text[MAX_NAME];
  return numbered(text, name, i);
}

struct Reporter : DomainParticipantListener {
  void on_publication_matched(DataWriter*, const PublicationMatchedStatus&) override { say(__func__); }
  void on_subscription_matched(DataReader*, const SubscriptionMatchedStatus&) override { say(__func__); }
  void on_offered_incompatible_qos(DataWriter*, const OfferedIncompatibleQosStatus&) override { say(__func__); }
  void on_requested_incompatible_qos(DataReader*, const RequestedIncompatibleQosStatus&) override { say(__func__); }
  void on_offered_deadline_missed(DataWriter*, const OfferedDeadlineMissedStatus&) override { say(__func__); }
  void on_requested_deadline_missed(DataReader*, const RequestedDeadlineMissedStatus&) override { say(__func__); }
  void on_liveliness_changed(DataReader*, const LivelinessChangedStatus&) override { say(__func__); }

  static void say(const char* status) { printf("%s()\n", status); }
} reporter;

template <class Qos>
Qos groupQos(Qos qos) {
  if (opt.partition) qos.partition().push_back(opt.partition);
  return qos;
}

template <class Qos>
Qos endpointQos(Qos qos) {
  qos.reliability().kind = opt.best_effort ? BEST_EFFORT_RELIABILITY_QOS : RELIABLE_RELIABILITY_QOS;
  qos.reliability().max_blocking_time = milliseconds(30000);
  qos.durability().kind = static_cast<DurabilityQosPolicyKind>(std::string("vltp").find(opt.durability));
  qos.history().kind = opt.depth ? KEEP_LAST_HISTORY_QOS : KEEP_ALL_HISTORY_QOS;
  qos.history().depth = std::max(opt.depth, 1);
  qos.resource_limits().max_samples_per_instance = 5000;
  qos.resource_limits().max_samples = 5000 * qos.resource_limits().max_instances;
  if (opt.deadline) qos.deadline().period = milliseconds(opt.deadline);
  if (opt.strength >= 0) qos.ownership().kind = EXCLUSIVE_OWNERSHIP_QOS;
  // The generated type takes an unbounded sequence for one of 100 elements.
  qos.endpoint().history_memory_policy = eprosima::fastrtps::rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
  qos.data_sharing().off();
  return qos;
}

void print(const std::string& topic, const ShapeType& s) {
  const auto& payload = s.additional_payload_size();
  print_sample(topic.c_str(), s.color().c_str(), s.x(), s.y(), s.shapesize(), payload.data(), payload.size());
}

void publish(DomainParticipant* participant, const std::vector<Topic*>& topics) {
  Publisher* publisher = created(participant->create_publisher(groupQos(PUBLISHER_QOS_DEFAULT)));
  DataWriterQos qos = endpointQos(DATAWRITER_QOS_DEFAULT);
  qos.ownership_strength().value = std::max(opt.strength, 0);
  if (opt.lifespan) qos.lifespan().duration = milliseconds(opt.lifespan);
  qos.writer_data_lifecycle().autodispose_unregistered_instances = false;
  qos.reliable_writer_qos().times.heartbeatPeriod = milliseconds(100);  // the default makes tests wait 3 s
  std::vector<DataWriter*> writers;
  for (Topic* topic : topics) {
    print_created(topic->get_name().c_str());
    // A writer without a listener of its own crashes when it misses a deadline.
    writers.push_back(created(publisher->create_datawriter(topic, qos, &reporter)));
  }

  ShapeType s;
  s.additional_payload_size().assign(opt.payload, 255);
  auto eachInstance = [&](auto act) {
    for (DataWriter* writer : writers) {
      for (int i = 0; i < opt.instances; i++) {
        s.color(nth(opt.color, i));
        check(act(writer));
      }
    }
  };
  for (int round = 0; plays(round); round++) {
    s.x(x_in(round)), s.y(y_in(round)), s.shapesize(size_in(round));
    eachInstance([&](DataWriter* writer) {
      if (opt.echo) print(writer->get_topic()->get_name(), s);
      return writer->write(&s, HANDLE_NIL);
    });
  }
  if (opt.final_state == 'd') eachInstance([&](DataWriter* writer) { return writer->dispose(&s, HANDLE_NIL); });
  if (opt.final_state == 'u') eachInstance([&](DataWriter* writer) { return writer->unregister_instance(&s, HANDLE_NIL); });
  for (DataWriter* writer : writers) check(writer->wait_for_acknowledgments(milliseconds(30000)));
}

void subscribe(DomainParticipant* participant, const std::vector<Topic*>& topics) {
  Subscriber* subscriber = created(participant->create_subscriber(groupQos(SUBSCRIBER_QOS_DEFAULT)));
  std::string filter = opt.filter ? opt.filter : opt.color ? "color = '" + std::string(opt.color) + "'" : "";
  std::vector<DataReader*> readers;
  for (Topic* topic : topics) {
    TopicDescription* source = topic;
    if (!filter.empty())
      source = created(participant->create_contentfilteredtopic(topic->get_name() + "_filtered", topic, filter, {}));
    print_created(topic->get_name().c_str());
    readers.push_back(created(subscriber->create_datareader(source, endpointQos(DATAREADER_QOS_DEFAULT))));
  }

  std::map<InstanceHandle_t, std::string> colors;  // a notice comes without its key
  for (int round = 0; plays(round); round++) {
    for (size_t t = 0; t < readers.size(); t++) {
      LoanableSequence<ShapeType> samples;
      SampleInfoSeq infos;
      ReturnCode_t result = opt.read ? readers[t]->read(samples, infos) : readers[t]->take(samples, infos);
      if (result == ReturnCode_t::RETCODE_NO_DATA) continue;
      check(result);
      for (int i = 0; i < infos.length(); i++) {
        const SampleInfo& info = infos[i];
        if (info.valid_data) {
          colors[info.instance_handle] = samples[i].color().to_string();
          print(topics[t]->get_name(), samples[i]);
        }
        if (info.instance_state != ALIVE_INSTANCE_STATE && info.sample_rank == 0)
          print_notice(topics[t]->get_name().c_str(), colors[info.instance_handle].c_str(),
                       info.instance_state == NOT_ALIVE_DISPOSED_INSTANCE_STATE);
      }
      check(readers[t]->return_loan(samples, infos));
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  begin(argc, argv);
  if (opt.version != 1 || opt.separation || opt.coherent || opt.ordered || opt.scope != 'i')
    fail("Fast DDS has no XCDR2, time-based filter or presentation");
  registershapeTypes();  // for content filters
  DomainParticipantFactory* factory = DomainParticipantFactory::get_instance();
  DomainParticipant* participant = created(factory->create_participant(opt.domain, PARTICIPANT_QOS_DEFAULT, &reporter));
  check(TypeSupport(new ShapeTypePubSubType).register_type(participant));
  std::vector<Topic*> topics;
  for (int t = 0; t < opt.topics; t++) {
    topics.push_back(created(participant->create_topic(nth(opt.topic, t), "ShapeType", TOPIC_QOS_DEFAULT)));
    printf("Create topic: %s\n", topics.back()->get_name().c_str());
  }
  (opt.publish ? publish : subscribe)(participant, topics);
  check(participant->delete_contained_entities());
  check(factory->delete_participant(participant));
}
