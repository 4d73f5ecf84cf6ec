namespace Topics.AspNetCore.Access;

/// <summary>One of the app's callbacks. Each is a service of the app.</summary>
internal sealed record GrantCallback(Func<TopicGrants, Task> AddAsync);
