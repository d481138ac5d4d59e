-- The statement with which the first release claims.
UPDATE parley_threads SET due = $2 WHERE key = ANY(ARRAY(
	SELECT key FROM parley_threads WHERE due <= $1 ORDER BY due LIMIT $3 FOR UPDATE SKIP LOCKED))
RETURNING self, id, version, peer, protocol, status, due, undelivered, value
