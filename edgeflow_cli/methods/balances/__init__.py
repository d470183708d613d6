"""What conservation alone says: which flows it fixes, and which readings it contradicts."""
