package verify

import "sync"

// A memo holds the steps that were taken from one side. A party's step depends only on
// its own record, the input and the time, so it is the same in every world with that side.
//
// Only a side refers to its memo. What no waiting world can reach is thus garbage, and
// nothing has to bound the memos.
type memo struct {
	mutex   sync.Mutex
	entries []remembered
}

type remembered struct {
	input
	result *stepped
}

// recall returns the step from a side, and takes it only if nobody has.
func (a *actor) recall(from *side, in input) (*stepped, error) {
	m := from.memo
	m.mutex.Lock()
	defer m.mutex.Unlock()
	for i := range m.entries {
		if e := &m.entries[i]; e.packet == in.packet && e.kind == in.kind && e.now == in.now && e.name == in.name && e.picks == in.picks && e.balk == in.balk {
			return e.result, nil
		}
	}
	result, err := a.step(from, in)
	if err == nil {
		m.entries = append(m.entries, remembered{in, result})
	}
	return result, err
}

// sideWith returns the side with the given hash, if a step in the memo has led to it. Many
// do lead to the same, such as those that drop a void message. The caller holds the mutex.
func (m *memo) sideWith(exact digest) *side {
	for i := range m.entries {
		if result := m.entries[i].result; result != nil && result.side.exact == exact {
			return result.side
		}
	}
	return nil
}
