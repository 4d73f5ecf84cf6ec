using System.ComponentModel;
using System.Runtime.InteropServices;

namespace Topics.Hosting.Listening;

/// <summary>
/// Watches the sockets of the process that .NET does not, with Linux's epoll. A socket that is ready has its handler
/// queued to the thread pool, and is then not watched until it is asked for again. Thread-safe.
/// </summary>
/// <remarks>A handler may be called for nothing, when its descriptor's last owner had become ready.</remarks>
internal sealed class SocketPoller
{
    // EPOLL_CTL_ADD and EPOLL_CTL_MOD.
    private const int Add = 1;
    private const int Modify = 3;

    // EPOLLIN, EPOLLOUT and EPOLLONESHOT.
    private const int Readable = 0x1;
    private const int Writable = 0x4;
    private const int Once = 1 << 30;

    private const int NoTimeout = -1;
    private const int EventsAtOnce = 256;

    // A struct epoll_event is 4 bytes of flags and 8 of data. Only x86 has no padding between the two.
    private static readonly int DataOffset = RuntimeInformation.ProcessArchitecture
        is Architecture.X64
            or Architecture.X86
        ? sizeof(int)
        : sizeof(long);

    private static readonly int EventBytes = DataOffset + sizeof(long);
    private static SocketPoller? _shared;
    private static object? _sharedLock;

    private readonly int _epoll = Create(LinuxSockets.CloseOnExec);
    private readonly Lock _lock = new();
    private readonly Dictionary<int, IThreadPoolWorkItem> _handlers = [];

    private SocketPoller()
    {
        if (_epoll < 0)
        {
            throw new Win32Exception(Marshal.GetLastPInvokeError());
        }

        new Thread(Poll) { Name = "Topics Sockets", IsBackground = true }.UnsafeStart();
    }

    public static SocketPoller Shared =>
        LazyInitializer.EnsureInitialized(ref _shared, ref _sharedLock, () => new SocketPoller());

    /// <summary>Begins to watch for input or its end. Returns false if the kernel will watch no more sockets.</summary>
    public bool TryWatch(SafeHandle socket, IThreadPoolWorkItem handler)
    {
        lock (_lock)
        {
            _handlers[NumberOf(socket)] = handler;
        }

        return TryControl(Add, socket, Readable);
    }

    /// <summary>Replaces what the socket is watched for. Returns false if it is not known.</summary>
    public bool TryWatchAgain(SafeHandle socket, bool alsoForRoom) =>
        TryControl(Modify, socket, alsoForRoom ? Readable | Writable : Readable);

    /// <summary>Call it before the socket is closed, which is what ends the kernel's watch.</summary>
    public void Forget(SafeHandle socket)
    {
        lock (_lock)
        {
            _handlers.Remove(NumberOf(socket));
        }
    }

    private static int NumberOf(SafeHandle socket) => (int)socket.DangerousGetHandle();

    [DllImport("libc", EntryPoint = "epoll_create1", SetLastError = true)]
    private static extern int Create(int flags);

    [DllImport("libc", EntryPoint = "epoll_ctl")]
    private static extern int Control(int epoll, int operation, SafeHandle socket, in byte wanted);

    [DllImport("libc", EntryPoint = "epoll_wait")]
    private static extern int Wait(int epoll, [Out] byte[] events, int most, int timeout);

    private bool TryControl(int operation, SafeHandle socket, int flags)
    {
        Span<byte> wanted = stackalloc byte[EventBytes];
        MemoryMarshal.Write(wanted, flags | Once);
        MemoryMarshal.Write(wanted[DataOffset..], NumberOf(socket));
        return Control(_epoll, operation, socket, in wanted[0]) == 0;
    }

    private void Poll()
    {
        var events = GC.AllocateArray<byte>(EventsAtOnce * EventBytes, pinned: true);
        while (true)
        {
            // The count is negative if a signal has interrupted the wait.
            var count = Wait(_epoll, events, EventsAtOnce, NoTimeout);
            for (var index = 0; index < count; index++)
            {
                Dispatch(BitConverter.ToInt32(events, (index * EventBytes) + DataOffset));
            }
        }
    }

    private void Dispatch(int descriptor)
    {
        IThreadPoolWorkItem? handler;
        lock (_lock)
        {
            handler = _handlers.GetValueOrDefault(descriptor);
        }

        if (handler is not null)
        {
            ThreadPool.UnsafeQueueUserWorkItem(handler, preferLocal: false);
        }
    }
}
