// A Fast DDS program that obeys the commands listed in package peers.

#include <fastdds/dds/core/condition/StatusCondition.hpp>
#include <fastdds/dds/core/condition/WaitSet.hpp>
#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>
#include <iomanip>
#include <iostream>
#include <map>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <vector>

#include "messagePubSubTypes.h"

using namespace eprosima::fastdds::dds;
using eprosima::fastrtps::Duration_t;
namespace rtps = eprosima::fastrtps::rtps;

namespace {

void check(ReturnCode_t code) {
  if (code != ReturnCode_t::RETCODE_OK) throw std::runtime_error("return code " + std::to_string(code()));
}

template <class T>
T* created(T* entity) {
  if (!entity) throw std::runtime_error("cannot create the entity");
  return entity;
}

uint8_t bodyByte(uint32_t n, size_t i) { return static_cast<uint8_t>(n + i / 61); }

std::string hex(const rtps::GUID_t& guid) {
  std::ostringstream out;
  out << std::hex << std::setfill('0');
  for (int octet : guid.guidPrefix.value) out << std::setw(2) << octet;
  for (int octet : guid.entityId.value) out << std::setw(2) << octet;
  return out.str();
}

template <class Predicate>
void await(Entity* entity, StatusMask status, Predicate holds) {
  entity->get_statuscondition().set_enabled_statuses(status);
  WaitSet waitSet;
  waitSet.attach_condition(entity->get_statuscondition());
  // The time-out covers a change that falls between the test and the wait.
  for (ConditionSeq active; !holds();) waitSet.wait(active, Duration_t(0.05L));
}

struct Policies {
  bool named, reliable, durable;
  int depth, durableDepth, blockingMs;

  template <class Qos>
  Qos apply(Qos qos) const {
    qos.reliability().kind = reliable ? RELIABLE_RELIABILITY_QOS : BEST_EFFORT_RELIABILITY_QOS;
    qos.reliability().max_blocking_time = Duration_t(blockingMs / 1000.0L);
    qos.durability().kind = durable ? TRANSIENT_LOCAL_DURABILITY_QOS : VOLATILE_DURABILITY_QOS;
    qos.history().kind = depth > 0 ? KEEP_LAST_HISTORY_QOS : KEEP_ALL_HISTORY_QOS;
    qos.history().depth = std::max(depth, 1);
    qos.resource_limits().max_samples_per_instance = 5000;
    qos.resource_limits().max_samples = 5000 * qos.resource_limits().max_instances;
    // The generated type takes an unbounded sequence for one of 100 elements.
    qos.endpoint().history_memory_policy = rtps::PREALLOCATED_WITH_REALLOC_MEMORY_MODE;
    qos.data_sharing().off();
    return qos;
  }
};

struct Endpoint {
  virtual ~Endpoint() = default;
  virtual std::string guid() const = 0;
  virtual std::string obey(const std::string& verb, std::istream& arguments) = 0;
};

template <class Message>
class Writer : public Endpoint {
 public:
  Writer(DomainParticipant* participant, Topic* topic, const Policies& policies)
      : publisher_(created(participant->create_publisher(PUBLISHER_QOS_DEFAULT))) {
    DataWriterQos qos = policies.apply(DATAWRITER_QOS_DEFAULT);
    qos.writer_data_lifecycle().autodispose_unregistered_instances = false;
    if (policies.durableDepth > 0) qos.durability_service().history_depth = policies.durableDepth;
    writer_ = created(publisher_->create_datawriter(topic, qos));
  }

  std::string guid() const override { return hex(writer_->guid()); }

  std::string obey(const std::string& verb, std::istream& arguments) override {
    uint32_t value = 0, first = 0, end = 0, size = 0;
    arguments >> value >> first >> end >> size;
    Message message;
    message.id(value);
    message.name(std::to_string(value));

    if (verb == "matches") awaitMatches(value);
    else if (verb == "write") write(message, first, end, size);
    else if (verb == "dispose") check(writer_->dispose(&message, HANDLE_NIL));
    else if (verb == "unregister") check(writer_->unregister_instance(&message, HANDLE_NIL));
    else if (verb == "acknowledged") check(writer_->wait_for_acknowledgments(Duration_t(3600, 0)));
    else if (verb == "close") check(publisher_->delete_datawriter(writer_));
    else throw std::invalid_argument("a writer cannot " + verb);
    return "";
  }

 private:
  void awaitMatches(int count) {
    await(writer_, StatusMask::publication_matched(), [&] {
      PublicationMatchedStatus status;
      check(writer_->get_publication_matched_status(status));
      return status.current_count == count;
    });
  }

  void write(Message& message, uint32_t first, uint32_t end, uint32_t size) {
    message.body().resize(size);
    for (uint32_t n = first; n < end; n++) {
      message.n(n);
      for (size_t i = 0; i < size; i++) message.body()[i] = bodyByte(n, i);
      check(writer_->write(&message, HANDLE_NIL));
    }
  }

  Publisher* publisher_;
  DataWriter* writer_;
};

template <class Message>
class Reader : public Endpoint {
 public:
  Reader(DomainParticipant* participant, Topic* topic, const Policies& policies)
      : subscriber_(created(participant->create_subscriber(SUBSCRIBER_QOS_DEFAULT))),
        reader_(created(subscriber_->create_datareader(topic, policies.apply(DATAREADER_QOS_DEFAULT)))) {}

  std::string guid() const override { return hex(reader_->guid()); }

  std::string obey(const std::string& verb, std::istream& arguments) override {
    int count = 0;
    arguments >> count;
    if (verb == "take") return take();
    if (verb == "matches") awaitMatches(count);
    else if (verb == "close") check(subscriber_->delete_datareader(reader_));
    else throw std::invalid_argument("a reader cannot " + verb);
    return "";
  }

 private:
  void awaitMatches(int count) {
    await(reader_, StatusMask::subscription_matched(), [&] {
      SubscriptionMatchedStatus status;
      check(reader_->get_subscription_matched_status(status));
      return status.current_count == count;
    });
  }

  std::string take() {
    Message message;
    SampleInfo info;
    await(reader_, StatusMask::data_available(),
          [&] { return reader_->take_next_sample(&message, &info) == ReturnCode_t::RETCODE_OK; });

    std::ostringstream out;
    if (info.valid_data) {
      keys_[info.instance_handle] = message.id();
      out << (intact(message) ? "alive " : "corrupt ") << message.id() << ' ' << message.n() << ' '
          << message.body().size();
    } else {
      out << (info.instance_state == NOT_ALIVE_DISPOSED_INSTANCE_STATE ? "disposed " : "abandoned ")
          << keys_.at(info.instance_handle) << " 0 0";
    }
    return out.str();
  }

  static bool intact(const Message& message) {
    for (size_t i = 0; i < message.body().size(); i++)
      if (message.body()[i] != bodyByte(message.n(), i)) return false;
    return true;
  }

  Subscriber* subscriber_;
  DataReader* reader_;
  std::map<InstanceHandle_t, uint32_t> keys_;  // a notice comes without its key
};

class Puppet {
 public:
  explicit Puppet(DomainId_t domain) : domain_(domain) {}

  ~Puppet() {
    for (DomainParticipant* participant : participants_) {
      participant->delete_contained_entities();
      factory_->delete_participant(participant);
    }
  }

  std::string obey(const std::string& verb, std::istream& arguments) {
    if (verb == "participant") return addParticipant();
    if (verb == "writer") return addEndpoint<Writer>(arguments);
    if (verb == "reader") return addEndpoint<Reader>(arguments);
    size_t index = 0;
    arguments >> index;
    return endpoints_.at(index)->obey(verb, arguments);
  }

 private:
  std::string addParticipant() {
    participants_.push_back(created(factory_->create_participant(domain_, PARTICIPANT_QOS_DEFAULT)));
    check(TypeSupport(new NumberedPubSubType).register_type(participants_.back()));
    check(TypeSupport(new NamedPubSubType).register_type(participants_.back()));
    return "";
  }

  template <template <class> class Role>
  std::string addEndpoint(std::istream& arguments) {
    std::string name;
    Policies p{};
    arguments >> name >> p.named >> p.reliable >> p.durable >> p.depth >> p.durableDepth >> p.blockingMs;
    DomainParticipant* participant = participants_.back();
    auto* topic = dynamic_cast<Topic*>(participant->lookup_topicdescription(name));
    if (!topic) topic = created(participant->create_topic(name, p.named ? "Named" : "Numbered", TOPIC_QOS_DEFAULT));

    if (p.named) endpoints_.push_back(std::make_unique<Role<Named>>(participant, topic, p));
    else endpoints_.push_back(std::make_unique<Role<Numbered>>(participant, topic, p));
    return endpoints_.back()->guid();
  }

  DomainParticipantFactory* factory_ = DomainParticipantFactory::get_instance();
  DomainId_t domain_;
  std::vector<DomainParticipant*> participants_;
  std::vector<std::unique_ptr<Endpoint>> endpoints_;
};

}  // namespace

// The argument is the domain.
int main(int argc, char** argv) {
  Puppet puppet(argc > 1 ? std::stoul(argv[1]) : 0);
  for (std::string line, verb; std::getline(std::cin, line);) {
    std::istringstream arguments(line);
    arguments >> verb;
    try {
      line = "done " + puppet.obey(verb, arguments);
    } catch (const std::exception& error) {
      line = std::string("failed ") + error.what();
    }
    std::cout << line + '\n' << std::flush;
  }
}
