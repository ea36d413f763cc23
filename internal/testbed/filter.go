package testbed

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// A Filter drops some of the frames that reach a host.
type Filter struct {
	host  *Host
	table string
}

// Drop makes the host drop the IP packets that reach it and match an nftables
// expression, such as "udp dport 7400". An empty one matches all.
func (h *Host) Drop(match string) *Filter {
	h.t.Helper()
	h.filters++
	f := &Filter{h, fmt.Sprint("netdev filter", h.filters)}
	rules := []string{"add table " + f.table, "add counter " + f.table + " dropped"}
	for _, i := range h.interfaces {
		rules = append(rules,
			fmt.Sprintf("add chain %s %[2]s { type filter hook ingress device %[2]s priority 0; }", f.table, i.Name),
			fmt.Sprintf("add rule %s %s ether type ip %s counter name dropped drop", f.table, i.Name, match))
	}
	h.nft(rules...)
	return f
}

// Drops returns how many packets the filter has dropped.
func (f *Filter) Drops() int {
	f.host.t.Helper()
	counter := f.host.nft("list counter " + f.table + " dropped")
	dropped, _ := strconv.Atoi(regexp.MustCompile(`packets (\d+)`).FindStringSubmatch(counter)[1])
	return dropped
}

// AwaitDrops waits until the filter has dropped that many packets.
func (f *Filter) AwaitDrops(count int) {
	f.host.t.Helper()
	f.host.await(fmt.Sprint(count, " drops"), func() bool { return f.Drops() >= count })
}

// Remove lets the packets through again.
func (f *Filter) Remove() {
	f.host.t.Helper()
	f.host.nft("delete table " + f.table)
}

// LimitRate makes each interface of the host send at most that many bits a
// second, behind a queue of the given length.
func (h *Host) LimitRate(bitsPerSecond int, queue time.Duration) {
	h.t.Helper()
	h.DisableOffload()
	for _, i := range h.interfaces {
		h.Run(Tool(h.t, "tc", "iproute2"), "qdisc", "replace", "dev", i.Name, "root", "tbf",
			"rate", fmt.Sprint(bitsPerSecond, "bit"), "burst", "16kb", "latency", fmt.Sprint(queue.Microseconds(), "us"))
	}
}

func (h *Host) nft(commands ...string) string {
	h.t.Helper()
	return h.Run(Tool(h.t, "nft", "nftables"), strings.Join(commands, "; "))
}
