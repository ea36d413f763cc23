// What the vendors' Shapes programs share: the flags of examples/shapes that either
// can honour, the rounds and the lines. This is both C and C++.

#include <getopt.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_TOPICS = 8, MAX_NAME = 129 };

static struct {
  bool publish, best_effort, echo, read, coherent, ordered;
  const char *topic, *partition, *color, *filter;
  char durability, scope, final_state;
  int domain, depth, strength, version, deadline, lifespan, separation;
  int size, size_modulo, payload, write_period, read_period, rounds, instances, topics;
} opt;

static volatile sig_atomic_t interrupted;

static void interrupt(int number) { interrupted = number; }

static void fail(const char *why) {
  fprintf(stderr, "shapes: %s\n", why);
  exit(1);
}

static void begin(int argc, char **argv) {
  static const struct option long_options[] = {
      {"lifespan", 1, 0, 'l'},       {"time-filter", 1, 0, 'F'},
      {"size-modulo", 1, 0, 'm'},    {"additional-payload-size", 1, 0, 'a'},
      {"write-period", 1, 0, 'W'},   {"read-period", 1, 0, 'E'},
      {"num-iterations", 1, 0, 'n'}, {"final-instance-state", 1, 0, 'e'},
      {"num-instances", 1, 0, 'i'},  {"num-topics", 1, 0, 'T'},
      {"access-scope", 1, 0, 'A'},   {"coherent", 0, 0, 'C'},
      {"ordered", 0, 0, 'O'},        {"cft", 1, 0, 'q'},
      {0, 0, 0, 0},
  };
  opt.durability = 'v', opt.scope = 'i', opt.strength = -1, opt.size = 20;
  opt.depth = opt.version = opt.instances = opt.topics = 1;
  opt.write_period = 33, opt.read_period = 100;

  for (int flag; (flag = getopt_long(argc, argv, "PSbrwRt:d:p:c:k:D:f:s:x:z:", long_options, NULL)) != -1;) {
    int number = optarg ? atoi(optarg) : 0;
    switch (flag) {
      case 'P': case 'S': opt.publish = flag == 'P'; break;
      case 'b': case 'r': opt.best_effort = flag == 'b'; break;
      case 'w': opt.echo = true; break;
      case 'R': opt.read = true; break;
      case 'C': opt.coherent = true; break;
      case 'O': opt.ordered = true; break;
      case 't': opt.topic = optarg; break;
      case 'p': opt.partition = optarg; break;
      case 'c': opt.color = optarg; break;
      case 'q': opt.filter = optarg; break;
      case 'D': opt.durability = *optarg; break;
      case 'A': opt.scope = *optarg; break;
      case 'e': opt.final_state = *optarg; break;
      case 'd': opt.domain = number; break;
      case 'k': opt.depth = number; break;
      case 's': opt.strength = number; break;
      case 'x': opt.version = number; break;
      case 'f': opt.deadline = number; break;
      case 'l': opt.lifespan = number; break;
      case 'F': opt.separation = number; break;
      case 'z': opt.size = number; break;
      case 'm': opt.size_modulo = number; break;
      case 'a': opt.payload = number; break;
      case 'W': opt.write_period = number; break;
      case 'E': opt.read_period = number; break;
      case 'n': opt.rounds = number; break;
      case 'i': opt.instances = number; break;
      case 'T': opt.topics = number; break;
      default: fail("unknown flag");
    }
  }
  if (!opt.topic || opt.topics > MAX_TOPICS) fail("no topic, or too many");
  if (opt.publish && !opt.color) opt.color = "BLUE";
  setvbuf(stdout, NULL, _IOLBF, 0);
  signal(SIGINT, interrupt);
}

// numbered gives the series BLUE, BLUE1, BLUE2. A precision of 0 prints no 0.
static char *numbered(char into[MAX_NAME], const char *name, int i) {
  snprintf(into, MAX_NAME, "%s%.0d", name, i);
  return into;
}

// plays pauses after the last round, and reports whether this one is due.
static bool plays(int round) {
  if (round > 0) usleep(1000 * (opt.publish ? opt.write_period : opt.read_period));
  return !interrupted && (opt.rounds == 0 || round < opt.rounds);
}

static int x_in(int round) { return 3 * round % 241; }
static int y_in(int round) { return 5 * round % 271; }
static int size_in(int round) { return opt.size ? opt.size : 1 + (opt.size_modulo ? round % opt.size_modulo : round); }

static void print_created(const char *topic) {
  if (opt.publish) printf("Create writer for topic: %s color: %s\n", topic, opt.color);
  else printf("Create reader for topic: %s\n", topic);
}

static void print_sample(const char *topic, const char *color, int x, int y, int size, const unsigned char *payload,
                         size_t length) {
  char last[8] = "";
  if (length > 0) sprintf(last, " {%d}", payload[length - 1]);
  printf("%-10s %-10s %03d %03d [%d]%s\n", topic, color, x, y, size, last);
}

static void print_notice(const char *topic, const char *color, bool disposed) {
  printf("%-10s %-10s NOT_ALIVE_%s_INSTANCE_STATE\n", topic, color, disposed ? "DISPOSED" : "NO_WRITERS");
}
