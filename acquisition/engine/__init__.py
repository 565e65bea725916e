"""The parts of the recorder: device threads, timing, alarms and storage."""
