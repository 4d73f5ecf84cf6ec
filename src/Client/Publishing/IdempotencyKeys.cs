namespace Topics.Client;

/// <summary>Makes and checks the keys by which the hub recognises an event that is sent again.</summary>
internal static class IdempotencyKeys
{
    public static string Create() => Guid.NewGuid().ToString("N");

    /// <summary>Refuses a key that a header cannot carry. The hub checks the length.</summary>
    public static void ThrowIfUnfitForHeader(string key)
    {
        if (string.IsNullOrWhiteSpace(key) || key.Any(char.IsControl))
        {
            throw new TopicsException(
                "invalid_parameter",
                "An idempotency key must be 1 to 255 characters, with no control character."
            );
        }
    }
}
