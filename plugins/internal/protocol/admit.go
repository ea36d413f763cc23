package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gyredds/gyre/plugins/policy"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// sampleSize is that of one entry in AdmitRequest.samples.
const sampleSize = 36

// EncodeSamples fills a request, whose buffers it reuses, with at most
// payloadBytes of each payload.
func EncodeSamples(m *pluginv1.AdmitRequest, writer policy.Writer, samples []policy.Sample, payloadBytes int) error {
	guid := writer.GUID.Bytes()
	m.Writer, m.Topic, m.Type = append(m.Writer[:0], guid[:]...), append(m.Topic[:0], writer.Topic...), append(m.Type[:0], writer.Type...)
	m.Samples, m.Payloads = m.Samples[:0], m.Payloads[:0]
	for i := range samples {
		sample := &samples[i]
		shown := sample.Payload[:min(len(sample.Payload), payloadBytes)]
		if i == policy.MaxBatch || len(m.Payloads)+len(shown) > policy.MaxBatchBytes {
			return fmt.Errorf("a batch exceeds the limit of %d samples and %d bytes", policy.MaxBatch, policy.MaxBatchBytes)
		}
		entries := binary.LittleEndian.AppendUint32(m.Samples, uint32(sample.Size))
		entries = binary.LittleEndian.AppendUint32(entries, uint32(len(shown)))
		entries = binary.LittleEndian.AppendUint64(entries, uint64(sample.Timestamp.Unix()))
		entries = binary.LittleEndian.AppendUint32(entries, uint32(sample.Timestamp.Nanosecond()))
		entries = append(entries, sample.Instance[:]...)
		m.Samples, m.Payloads = entries, append(m.Payloads, shown...)
	}
	return nil
}

// DecodeSamples appends those of a request, which go on pointing into it.
func DecodeSamples(m *pluginv1.AdmitRequest, samples []policy.Sample) (policy.Writer, []policy.Sample, error) {
	writer := policy.Writer{GUID: decodeGUID(m.GetWriter()), Topic: string(m.GetTopic()), Type: string(m.GetType())}
	payloads := m.GetPayloads()
	for entry := range slices.Chunk(m.GetSamples(), sampleSize) {
		if len(entry) < sampleSize || binary.LittleEndian.Uint32(entry[4:]) > uint32(len(payloads)) {
			return writer, nil, errors.New("a batch of samples is cut short")
		}
		shown := binary.LittleEndian.Uint32(entry[4:])
		samples = append(samples, policy.Sample{
			Size:      int(binary.LittleEndian.Uint32(entry)),
			Timestamp: time.Unix(int64(binary.LittleEndian.Uint64(entry[8:])), int64(binary.LittleEndian.Uint32(entry[16:]))),
			Instance:  [16]byte(entry[20:]),
			Payload:   payloads[:shown:shown],
		})
		payloads = payloads[shown:]
	}
	return writer, samples, nil
}

// EncodeVerdicts returns the message for verdicts.
func EncodeVerdicts(verdicts []policy.Verdict) *pluginv1.AdmitResponse {
	m := &pluginv1.AdmitResponse{Drops: make([]bool, len(verdicts))}
	for i, verdict := range verdicts {
		m.Drops[i] = verdict.Drop
		if verdict.Delay != 0 {
			if m.DelaysNanoseconds == nil {
				m.DelaysNanoseconds = make([]int64, len(verdicts))
			}
			m.DelaysNanoseconds[i] = int64(verdict.Delay)
		}
		if verdict.Again {
			m.Undecided = uint32(len(verdicts) - i)
			break
		}
	}
	return m
}

// DecodeVerdicts checks a plugin's answer, and only then fills in the verdicts.
func DecodeVerdicts(m *pluginv1.AdmitResponse, verdicts []policy.Verdict) error {
	drops, delays := m.GetDrops(), m.GetDelaysNanoseconds()
	if len(drops) != len(verdicts) || len(delays) != 0 && len(delays) != len(verdicts) {
		return fmt.Errorf("invalid verdicts: %d drops and %d delays for %d samples", len(drops), len(delays), len(verdicts))
	}
	if m.GetUndecided() > uint32(len(verdicts)) {
		return fmt.Errorf("invalid verdicts: %d of %d samples are undecided", m.GetUndecided(), len(verdicts))
	}
	for _, delay := range delays {
		if delay < 0 || delay > int64(policy.MaxDelay) {
			return fmt.Errorf("invalid verdicts: a delay of %s is outside 0 to %s", time.Duration(delay), policy.MaxDelay)
		}
	}
	for i, drop := range drops {
		verdicts[i] = policy.Verdict{Drop: drop, Again: i == len(verdicts)-int(m.GetUndecided())}
	}
	for i, delay := range delays {
		verdicts[i].Delay = time.Duration(delay)
	}
	return nil
}
