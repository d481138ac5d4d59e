package fsmspec

import "slices"

// Counterparts returns, sorted, the states of role that answer to a state of its
// peer: those that follow it, and those that it follows. Where there is no such
// link, it is the state of the same name, if each role in s has one.
func (s *Spec) Counterparts(role, peerState string) []string {
	s = s.Expanded()
	ours := s.Roles[role].States
	var linked []string
	for name, state := range ours {
		if slices.Contains(state.Follows, peerState) {
			linked = append(linked, name)
		}
	}
	_, shared := ours[peerState]
	for name, peer := range s.Roles {
		if name == role {
			continue
		}
		theirs, ok := peer.States[peerState]
		shared = shared && ok
		for _, followed := range theirs.Follows {
			if _, ok := ours[followed]; ok {
				linked = append(linked, followed)
			}
		}
	}
	if len(linked) == 0 && shared {
		return []string{peerState}
	}
	slices.Sort(linked)
	return slices.Compact(linked)
}
