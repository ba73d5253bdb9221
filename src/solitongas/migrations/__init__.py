"""All that is known of earlier formats: it turns their records and folders into today's.
It imports `config`, `plugins` and `storage`."""
